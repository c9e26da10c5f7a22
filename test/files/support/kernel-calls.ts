import type * as Kernels from "../../../src/files/disk/kernels/index.js";

export interface LogCase {
  bytes: number[];
  names: number[][];
}

/** Makes every kind of call on one block, and returns all that came of it. It runs under both Node and XS. */
export function exercise(kernels: typeof Kernels, { bytes, names }: LogCase): unknown[] {
  const newState = () => new DataView(new ArrayBuffer(64));
  const words = (state: DataView) => Array.from(new Int32Array(state.buffer));
  const log = Uint8Array.from(bytes);
  const state = newState();
  const results: unknown[] = [kernels.scanLog(log, state, 100), kernels.scanLog(log, state, log.length), words(state)];
  results.push(
    kernels.findSealedCrc(log, state, log.length),
    ...[false, true].map((marked) => kernels.endsInSeal(log, state, log.length, marked)),
    kernels.mendCommit(log, state, log.length),
  );
  const to = new Uint8Array(300);
  const toState = newState();
  toState.setInt32(4 * 11, 4, true);
  toState.setInt32(4 * 12, -1, true);
  const records = new Uint8Array(8 * names.length);
  names.forEach((name, index) => records.set([index % 2, 0, 0, 0, name.length, ...name.slice(0, 3)], 8 * index));
  names.forEach((letters, id) => {
    const name = Uint8Array.from(letters);
    results.push(kernels.findName(log, state, name), kernels.findFence(records, 8, names.length, id % 3, name));
    for (const kind of [0, 2, 0x374]) results.push(kernels.findTag(log, state, id, kind), words(state).slice(13));
    results.push(kernels.findLinked(log, state, id, id % 2 > 0), words(state).slice(13));
    results.push(
      kernels.copyEntry(log, state, id, true),
      kernels.copyEntry(log, state, id, id % 3 > 0, to, toState, id + 1),
    );
    results.push(kernels.putBytes(to, toState, (0x300 << 20) | name.length, name));
    results.push(kernels.putWords(to, toState, (0x7ff << 20) | (4 * (id % 4)), id, -2, 3));
    if (id % 2)
      results.push(kernels.putCrc(to, toState, id), kernels.scanLog(to, toState, toState.getInt32(4 * 11, true)));
  });
  results.push(kernels.copyEntry(log, state, 0, false, log, state, 5));
  return [...results, words(state), words(toState), to.join(), log.join()];
}
