// base/ is what every layer shares: errors, buffers, sizes, time, the Flash interface and the kernels. It imports
// nothing outside itself. Read this file first: it says what every error looks like.

/** Every failure is a plain `Error`, `RangeError` or `TypeError` with a `code` that programs can rely on. */
export type CodedError = Error & { code: string };

/** Makes an error. There are no subclasses, because ECMA-419's conformance tests compare constructors. */
export function coded(code: string, message: string, Kind: new (message: string) => Error = Error): CodedError {
  const error = new Kind(message) as CodedError;
  error.code = code;
  return error;
}

export const BROWN_OUT = "EBROWNOUT";

/** The driver recovers from this by itself. Callers hear of it only if that fails. */
export const brownOut = (): CodedError =>
  coded(BROWN_OUT, "the chip lost power while it was in use; check its supply and decoupling");

/** The `code` of anything thrown, if it has one. */
export const codeOf = (error: unknown): string | undefined => (error as Partial<CodedError> | undefined)?.code;

/** The message of anything thrown. */
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Any value as text. Some objects refuse to become one. */
export const textOf = (value: unknown): string => (typeof value === "object" && value ? "an object" : String(value));

/** Refuses a value of another type. `null` is no object. */
export function checkType(name: string, value: unknown, type: "object" | "function" | "string"): void {
  const found = value === null ? "null" : typeof value;
  if (found !== type) throw coded("EINVAL", `${name} must be of type ${type}, not ${found}`, TypeError);
}

/** The same for a value that may be left out. */
export function checkOptional(name: string, value: unknown, type: "object" | "function" | "string"): void {
  if (value !== undefined) checkType(name, value, type);
}

/** Refuses anything but a whole number from `min` to `max`. */
export function checkInteger(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  if (typeof value !== "number") throw coded("EINVAL", `${name} must be a number, not ${typeof value}`, TypeError);
  throw coded("ERANGE", `${name} must be a whole number from ${min} to ${max}, not ${value}`, RangeError);
}

/** XS copies a string literal each time it meets one, but not a constant. So hot paths use constants. */
export const ADDRESS_NAME = "the address";
export const NUMBER: string = "number";

/** Refuses a start and a length that do not lie within `size`. */
export function checkRange(startName: string, start: number, length: number, size: number): void {
  if (Number.isInteger(start) && Number.isInteger(length) && start >= 0 && length >= 0 && start + length <= size)
    return;
  checkInteger(startName, start, 0, size);
  checkInteger("the length", length, 0, size - start);
}

/** Passes on a count of bytes moved, unless it is none, which would make a loop endless. */
export function progress(moved: number): number {
  if (moved > 0) return moved;
  throw coded("EIO", "the bus moved no data");
}

/** Adds to an error's count of the bytes that are known to be done. */
export function withBytesDone(error: unknown, done: number): unknown {
  if (error instanceof Error)
    Object.assign(error, { bytesDone: done + ((error as { bytesDone?: number }).bytesDone ?? 0) });
  return error;
}
