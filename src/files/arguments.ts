// Checks and coerces arguments. The kinds of error are those that Moddable's own ECMA-419 objects throw.
import { coded, NUMBER } from "../base/errors.js";
import type { Flash } from "../base/flash.js";

/** XS copies a string literal each time that it evaluates one, but not a constant. */
export const OBJECT = "object";

export const closed = (what: string): Error =>
  coded("ECLOSED", `the ${what} is closed, or the method was called on something else`, SyntaxError);

export const missingArgument = (name: string): Error => coded("EINVAL", `${name} is required`, SyntaxError);

/** Refuses anything but a Flash object and options as the arguments of `call`. */
export function checkFlash(call: string, flash: Flash, options: unknown): void {
  const status = typeof flash?.read === "function" && typeof flash.status === "function" ? flash.status() : undefined;
  if (!(typeof status?.size === "number" && typeof status.blockLength === "number" && status.blockLength > 0)) {
    const example = 'partition(nor, { files: "1M" }).open({ path: "files" })';
    throw coded("EINVAL", `${call} needs a Flash object, such as ${example}`, TypeError);
  }
  if (options === null) throw coded("EINVAL", `${call} takes an options object, or none`, TypeError);
}

/** Converts a value, unless it is one that cannot be. */
function converted<T>(name: string, kind: string, value: unknown, convert: (value: unknown) => T): T {
  try {
    if (typeof value !== "symbol") return convert(value);
  } catch {
    // It is refused below.
  }
  throw coded("EINVAL", `${name} must be a ${kind}`, TypeError);
}

/** Coerces a path or key to a string. */
export function coerceText(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  if (value === undefined) throw missingArgument(name);
  return converted(name, "string", value, String);
}

/** Coerces a position or length to a whole number. */
export function coerceCount(name: string, value: unknown): number {
  if (typeof value === NUMBER && ((value as number) & 0x7fffffff) === value) return value | 0;
  if (value === undefined) throw missingArgument(name);
  // Unlike `Number`, this refuses a bigint.
  const count = converted(name, "number", value, (value) => Math.trunc(value as number));
  if (count >= 0) return count <= 0x7fffffff ? count | 0 : count;
  throw coded("ERANGE", `${name} must be 0 or more, not ${count}`, RangeError);
}

/** The `path` of an options object. */
export function pathOption(options: { path: string }): string {
  if (typeof options !== OBJECT || !options) throw coded("EINVAL", "an options object is required", TypeError);
  if (options.path === undefined) throw coded("EINVAL", "the path option is required");
  return coerceText("path", options.path);
}
