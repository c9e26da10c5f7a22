// What a `Device` holds for programs and erases. As there, each field that changes names its one owner.
import type { PollCondition, PreparedOperation, PreparedPageRun, PreparedPoll } from "../../bus/bus.js";
import type { Suspend } from "../../sfdp/basic.js";

/** The commands that suspend and resume an erase, and the times that go with them. */
export interface Suspension extends Pick<Suspend, "intervalUs" | "latencyUs"> {
  readonly suspend: PreparedOperation;
  readonly resume: PreparedOperation;
}

/**
 * The operations that programs and erases use. Each activation makes a new set, so those that are added when first
 * needed never outlive the route that they were prepared for.
 */
export interface PreparedChanges {
  readonly program: PreparedOperation;
  /** What the status register reads when the chip has finished, and the poll that waits for that. */
  readonly ready: PollCondition;
  readonly poll: PreparedPoll;
  /** No program command crosses a multiple of this: the page size, or less if the bus cannot send a page. */
  readonly pieceSize: number;
  /** Programs many pages in one call. Owner: change/write.ts. */
  readonly pageRun?: PreparedPageRun;
  /** Kept because the next erase is usually of the same kind. Owner: change/erase.ts. */
  readonly lastErase?: { readonly opcode: number; readonly command: PreparedOperation };
  /** Owner: change/suspend.ts. */
  readonly suspension?: Suspension;
}

/** An erase command that has been sent, and is not yet known to have worked. */
export interface RunningErase {
  readonly address: number;
  readonly length: number;
  /** Even while the erase is suspended, the addresses between these two cannot be read. */
  readonly unreadableStart: number;
  readonly unreadableEnd: number;
  /** 4-byte mode was entered for this command alone, and is left after it. */
  readonly borrowsMode: boolean;
  readonly intervalUs: number;
  readonly timeoutUs: number;

  // Owner: change/suspend.ts.
  /** When it times out. The time that it spends suspended is added. */
  readonly deadline: number;
  /** When it was started or last resumed. While it is suspended, when that began. */
  readonly resumedAt: number;

  // Owner: change/erase.ts.
  /** The chip was not busy straight after the command, so it may have ignored it. */
  readonly isDoubtful: boolean;
  /** How many bytes at its end have yet to be read back, once the chip has finished. */
  readonly unchecked: number;

  // Owner: open/transitions.ts.
  /** The chip has been reset since, which hides how the erase ended, so it has to be done again. */
  readonly mustRepeat: boolean;
}
