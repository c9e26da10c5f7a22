// The updater's state, safe against power cuts. docs/update-formats.md gives the reasons for each rule.
import { coded } from "../base/errors.js";
import { type Flash, layoutCheckSteps } from "../base/flash.js";
import { crc32, findOther } from "../base/kernels/index.js";
import { readUntilAgreed } from "./agreed-reads.js";
import { CRC_AT, JournalEntry, ENTRY_LENGTH, type JournalFields } from "./journal-entry.js";
import { erase, eraseAsync, Slot } from "./slot.js";
import { checkPartition } from "./slot-placement.js";

const AREAS = 3;
/** Entries fill this much of an area, however large its block is. */
const USED_LENGTH = 4096;

/**
 * Counts the writes of every journal in the program. Two Flash objects may cover one range unknown to each other, so a
 * journal that sees the count change reads the flash again. It is a global because modules lie in ROM.
 */
const WRITES = Symbol();
type Counted = { [WRITES]?: number };

/**
 * The journal has three areas, used in turn. The entries that go into an area between two erases are a generation, and
 * generation g lies in area g % 3. The last intact entry of the highest generation is the state.
 */
export class Journal {
  /** How many bytes it takes at the start of the flash. */
  readonly length: number;
  /** Whether another updater has written to it since this was last cleared. */
  isOvertaken = false;
  readonly #areas: Slot;
  readonly #areaBlocks: number;
  readonly #capacity: number;
  #entry: JournalEntry;
  /** The highest generation whose first entry is known to be fully programmed. Its area is never erased. */
  #safe = 0;
  /** Whether a generation that was cut short may lie above the safe one. */
  #unsure = false;
  /** Whether the area of the next generation has just been erased. */
  #prepared = false;
  /**
   * Where the next entry goes. An area from an earlier boot counts as full: a cut may have left a write there that does
   * not show yet.
   */
  #index: number;
  #isLayoutChecked = false;
  /** The count of writes, and a checksum of the last entry and its place, when the flash was last read or written. */
  #writes: number | undefined;
  #seen = 0;

  constructor(flash: Flash) {
    const { size, blockLength, writeAlign = 1 } = flash.status();
    const entryLength = Math.ceil(ENTRY_LENGTH / writeAlign) * writeAlign;
    this.#index = this.#capacity = Math.max(2, Math.floor(USED_LENGTH / entryLength));
    this.#areaBlocks = Math.ceil((this.#capacity * entryLength) / blockLength);
    this.length = AREAS * this.#areaBlocks * blockLength;
    this.#areas = new Slot(flash, 0, this.length);
    this.#entry = new JournalEntry(entryLength);
    if (size >= this.length) this.#load();
    this.isOvertaken = false;
  }

  get<Name extends keyof JournalFields>(name: Name): JournalFields[Name] {
    return this.#entry.get(name);
  }

  /** Takes in what any other updater has written. */
  refresh(): void {
    if (this.#writes !== (globalThis as Counted)[WRITES]) this.#load();
  }

  /** Throws `ECLOSED` if another updater has written to the journal, since the slots are then that one's. */
  checkOwner(): void {
    if (this.#writes !== (globalThis as Counted)[WRITES]) this.#load();
    if (this.isOvertaken) throw coded("ECLOSED", "another Updater has taken over this partition; keep to one of them");
  }

  /** Brings itself up to date, and throws `ELAYOUT` unless the flash may be written. */
  checkLayout(): void {
    if (this.#isLayoutChecked) this.refresh();
    else for (const steps = this.checkLayoutInSteps(); !steps.next().done;);
  }

  /** The same, with pauses: before the first download, the partition searches much of its chip. */
  *checkLayoutInSteps(): Generator<void, void> {
    if (!this.#isLayoutChecked) yield* layoutCheckSteps(this.#areas.flash) ?? [];
    this.refresh();
    if (!this.#isLayoutChecked) checkPartition(this.#areas, this.#safe > 0);
    this.#isLayoutChecked = true;
  }

  /** Does beforehand, while the event loop runs, any erasing that the next `write` needs. */
  async prepare(): Promise<void> {
    this.checkOwner();
    if (this.#index < this.#capacity || this.#prepared) return;
    this.checkLayout();
    const writes = this.#writes;
    for (let ahead = this.#unsure ? 2 : 1; ahead > 0; ahead--) {
      const block = this.#blockOf(this.#safe + ahead);
      const erased = await eraseAsync(this.#areas.flash, block, block + this.#areaBlocks);
      if (!erased || writes !== (globalThis as Counted)[WRITES]) return;
    }
    this.#prepared = true;
  }

  /** Changes fields, all or none. Once it returns, no power cut undoes them. */
  write(changes: Partial<JournalFields>): void {
    this.checkLayout();
    const entry = this.#entry.changed(changes);
    const index = this.#index;
    (globalThis as Counted)[WRITES] = this.#writes = (this.#writes ?? 0) + 1;
    // After any failure, this area takes no more.
    this.#index = this.#capacity;
    if (index < this.#capacity && this.#program(entry, this.#safe, index)) this.#index = index + 1;
    else this.#startGeneration(entry);
    this.#entry = entry;
    this.#seen = crc32(this.#index - 1, entry.bytes, 0, CRC_AT);
  }

  /** Changes fields in memory alone. The next `write` stores them too. */
  assume(changes: Partial<JournalFields>): void {
    this.#entry = this.#entry.changed(changes);
  }

  #startGeneration(entry: JournalEntry): void {
    const prepared = this.#prepared;
    let below = this.#safe;
    this.#prepared = false;
    if (this.#unsure) {
      if (!prepared) this.#erase(below + 2);
      // If a worn area has kept its entry through the erase, the new generation must be higher than that entry's.
      const left = entry.changed({});
      readUntilAgreed(this.#areas, left.bytes, this.#offsetOf(below + 2, 0));
      if (left.generation > below) below += AREAS;
    }
    this.#unsure = true;
    // The second try steps over a worn area.
    for (let ahead = 1; ahead < AREAS; ahead++) {
      const generation = below + ahead;
      if ((ahead > 1 || !prepared) && !this.#erase(generation)) continue;
      // The second copy shows later boots that the first was not torn.
      if (!this.#program(entry, generation, 0) || !this.#program(entry, generation, 1)) continue;
      this.#safe = generation;
      this.#unsure = false;
      this.#index = 2;
      return;
    }
    const [first, second] = [1, 2].map((ahead) => this.#areas.describe(this.#offsetOf(below + ahead, 0)));
    throw coded(
      "EIO",
      `the update journal cannot be written: the flash is worn or protected at ${first} and ${second}`,
    );
  }

  #load(): void {
    const { length } = this.#entry.bytes;
    const probe = new JournalEntry(length);
    const { bytes } = probe;
    let last = new JournalEntry(length);
    let newest = 0;
    let safe = 0;
    let seen = 0;
    for (let area = 0; area < AREAS; area++) {
      for (let index = this.#capacity - 1, followed = false; index >= 0; index--) {
        const offset = this.#offsetOf(area, index);
        this.#areas.read(bytes, offset);
        if (findOther(0xff, bytes, 0, ENTRY_LENGTH) < 0) continue;
        let { generation } = probe;
        // Read again. One wrong bit must not hide an entry, nor make a blank look written, which would vouch for the
        // entry before.
        if (!generation) {
          this.#areas.read(bytes, offset);
          if (findOther(0xff, bytes, 0, ENTRY_LENGTH) < 0) continue;
          generation = probe.generation;
        }
        const intact = generation > 0 && generation % AREAS === area;
        if (intact && (followed || index > 0)) safe = Math.max(safe, generation);
        if (intact && generation > newest) {
          newest = generation;
          last = probe.changed({});
          seen = crc32(index, bytes, 0, CRC_AT);
        }
        followed = true;
      }
    }
    if (newest) last.checkFormat();
    this.#safe = safe < newest - 2 || safe === 0 ? newest : safe;
    this.#unsure = newest > this.#safe;
    this.#prepared = false;
    this.#writes = (globalThis as Counted)[WRITES];
    if (seen === this.#seen) return;
    this.#seen = seen;
    this.#entry = last;
    this.#index = this.#capacity;
    this.isOvertaken = true;
  }

  #program(entry: JournalEntry, generation: number, index: number): boolean {
    const { bytes } = entry;
    const { length } = bytes;
    const offset = this.#offsetOf(generation, index);
    const stored = new Uint8Array(length);
    this.#areas.read(stored, offset);
    if (findOther(0xff, stored, 0, length) >= 0) readUntilAgreed(this.#areas, stored, offset);
    if (findOther(0xff, stored, 0, length) >= 0) return false;
    entry.stamp(generation);
    return this.#areas.program(bytes, offset, 0, length, stored) < 0;
  }

  #erase(generation: number): boolean {
    const block = this.#blockOf(generation);
    return erase(this.#areas.flash, block, block + this.#areaBlocks);
  }

  #blockOf(generation: number): number {
    return (generation % AREAS) * this.#areaBlocks;
  }

  #offsetOf(generation: number, index: number): number {
    return (generation % AREAS) * (this.length / AREAS) + index * this.#entry.bytes.length;
  }
}

// XS freezes the prototypes of classes by itself, but not those of generators.
Object.freeze(Journal.prototype.checkLayoutInSteps.prototype);
