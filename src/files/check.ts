import { codeOf, messageOf } from "../base/errors.js";
import { BlockSet } from "./disk/block-set.js";
import { readChecked } from "./disk/checksum.js";
import { corrupt } from "./disk/failures.js";
import { DAMAGED, type Log, MENDED } from "./disk/log.js";
import { decayed } from "./disk/log-cache.js";
import { decodeName, isPath } from "./disk/names.js";
import { type Pair, ROOT } from "./disk/pair.js";
import { pointersIn, type SkipList } from "./disk/skip-list.js";
import { storedAt } from "./disk/stored-file.js";
import { DIRECTORY, FILE, NAMES, SUPERBLOCK } from "./disk/tags.js";
import { refresh } from "./metadata/frame.js";
import { headOf } from "./metadata/lookup.js";
import { dropCaches, type Volume } from "./metadata/volume.js";

const PROBLEMS_MAX = 100;

/** What `check()` found. */
export interface CheckReport {
  /** Up to 100 lines, one for each piece of damage. A sound volume has none. */
  readonly problems: string[];
  readonly files: number;
  /** Without the root. */
  readonly directories: number;
  /** Whether a power cut interrupted a move or a change of directories. That is no damage: the next write finishes it. */
  readonly interrupted: boolean;
}

/** How far the check of a directory has come. */
interface Visit {
  readonly path: string;
  pair: Pair | undefined;
  id: number;
  /** The name before entry `id`. */
  last: Uint8Array | undefined;
  inOrder: boolean;
}

/** Claims each block of a list, checks that every pointer to it agrees, and then checks the data if that is possible. */
function checkList({ disk }: Volume, list: SkipList, claim: (block: number) => void): void {
  const expected: number[] = [];
  for (let index = list.last, block = list.head; index >= 0; index--, block = expected[0]) {
    claim(block);
    const pointers = pointersIn(index);
    if (expected.some((pointer, level) => pointer !== block && (level < pointers || index === 0))) {
      throw corrupt(`the pointers to block ${block} disagree`);
    }
    for (let level = 0; level < pointers; level++) expected[level] = disk.word(block, 4 * level);
  }
  if (list.checksum !== undefined) readChecked(list, new Uint8Array(Math.min(list.size, 4096)));
}

/** Walks the tree of directories, and compares it with the list of pairs. */
export function check(volume: Volume): CheckReport {
  const { disk, logs } = volume;
  dropCaches(volume);
  refresh(volume);
  const state = volume.summary.globalState;
  const report = { problems: [] as string[], files: 0, directories: 0, interrupted: state.moving || state.unsynced };
  const used = new BlockSet(disk.blockCount);
  const unlisted = new BlockSet(disk.blockCount);
  // Only the directories above the one in hand are kept, so that a wide tree needs no more memory than a narrow one.
  const visits: Visit[] = [{ path: "", pair: ROOT, id: 0, last: undefined, inOrder: true }];

  const attempt = (path: string, examine: () => void): void => {
    try {
      examine();
    } catch (error) {
      if (codeOf(error) !== "ECORRUPT") throw error;
      const message = messageOf(error);
      if (report.problems.length < PROBLEMS_MAX) report.problems.push(path + message.slice(message.indexOf(":")));
    }
  };
  const claim = (block: number): void => {
    disk.address(block);
    if (used.has(block)) throw corrupt(`block ${block} is used twice`);
    used.add(block);
  };
  const checkEntry = (log: Log, id: number, type: number, path: string): void => {
    if (type === DIRECTORY) {
      visits.push({ path, pair: headOf(log, id), id: 0, last: undefined, inOrder: true });
      report.directories++;
      return;
    }
    if (type !== FILE) throw corrupt("it is neither a file nor a directory");
    const stored = storedAt(disk, log, id);
    if (!(stored instanceof Uint8Array)) checkList(volume, stored, claim);
    report.files++;
  };
  const checkPair = (log: Log, visit: Visit): void => {
    for (const block of log.pair as Pair) {
      claim(block);
      unlisted.add(block);
    }
    // Every name of the pair must come after the last one before it.
    visit.inOrder &&= !visit.last || log.count === 0 || log.find(visit.last) === ~0 || log.typeOf(0) === SUPERBLOCK;
    attempt(visit.path || "/", () => {
      if (log.decay === DAMAGED) throw decayed(log);
      if (log.decay !== MENDED) return;
      volume.summary.unsettle();
      throw corrupt(`a bit of block ${log.pair?.[0]} has flipped; nothing is lost, and the next write mends it`);
    });
  };
  /** Checks the next entry, or goes on to the next pair. Whatever it throws ends the visit. */
  const step = (visit: Visit): void => {
    const pair = visit.pair as Pair;
    const id = visit.id++;
    visit.pair = undefined;
    const log = logs.load(pair);
    if (id === 0) checkPair(log, visit);
    if (id >= log.count) {
      visit.id = 0;
      if (log.continues) visit.pair = log.tail;
      else if (!visit.inOrder) throw corrupt("its names are repeated or out of order");
      return;
    }
    visit.pair = pair;
    const type = log.typeOf(id);
    if (type === SUPERBLOCK || id === state.movedFrom(log)) return;
    const name = decodeName((visit.last = log.dataOf(id, NAMES)));
    visit.inOrder &&= log.find(visit.last) === id;
    attempt(`${visit.path}/${name}`, () => {
      if (!isPath(name) || name.includes("/")) throw corrupt("the name is forbidden");
      checkEntry(log, id, type, `${visit.path}/${name}`);
    });
  };

  while (visits.length > 0) {
    const visit = visits[visits.length - 1];
    if (visit.pair) attempt(visit.path || "/", () => step(visit));
    else visits.pop();
  }
  attempt("/", () => {
    let moveFound = !state.moving;
    logs.walk(ROOT, true, (log) => {
      moveFound ||= state.movedFrom(log) >= 0 && state.movedFrom(log) < log.count;
      for (const block of log.pair as Pair) {
        if (!unlisted.delete(block) && !state.unsynced) throw corrupt(`block ${block} belongs to no directory`);
      }
    });
    if (!moveFound && !state.unsynced) throw corrupt("a move refers to an entry that does not exist");
    if (unlisted.size > 0 && !state.unsynced) throw corrupt("a directory is missing from the list of metadata");
  });
  return report;
}
