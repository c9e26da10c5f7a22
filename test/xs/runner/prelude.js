// Stands in for what Moddable firmware has and this older engine lacks: native(), trace(), Timer and mc/config.
/* global hostFunction */

let time = 0;

/** What the C transports call. A script replaces the methods that it needs. */
globalThis.board = { now: () => time, delay: (us) => void (time += us) };

globalThis.callBoard = (method, parameters) => {
  try {
    return globalThis.board[method](...parameters) ?? 0;
  } catch (error) {
    globalThis.boardError = error;
    return NaN;
  }
};

const functions = new Map();

// On a board C is called directly, and so sees only the arguments that the caller gave.
globalThis.native = (name) => {
  if (!functions.has(name)) {
    const host = hostFunction(name);
    functions.set(name, function (...parameters) {
      while (parameters.length > 0 && parameters[parameters.length - 1] === undefined) parameters.pop();
      return host.apply(this, parameters);
    });
  }
  return functions.get(name);
};

globalThis.trace = hostFunction("xs_test_print");

const timers = new Set();

/** Moves time on to the earliest timer and runs it. Returns whether there was one. */
globalThis.runTimer = () => {
  const [timer] = [...timers].sort((a, b) => a.due - b.due);
  if (!timer) return false;
  timers.delete(timer);
  globalThis.board.delay(Math.max(timer.due - globalThis.board.now(), 0));
  timer.callback(timer);
  return true;
};

/** Like Moddable's, it counts from the start of the current millisecond. */
export default {
  set(callback, ms) {
    const timer = { callback, due: (Math.floor(globalThis.board.now() / 1000) + ms) * 1000 };
    timers.add(timer);
    return timer;
  },
  clear: (timer) => void timers.delete(timer),
};
