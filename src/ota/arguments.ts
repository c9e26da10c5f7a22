import { coded } from "../base/errors.js";

export const wrongArgument = (message: string): Error => coded("EINVAL", message, TypeError);

/** Refuses options that are not an object. `example` shows the caller what to write. */
export function checkOptions(name: string, options: unknown, example: string): void {
  if (typeof options !== "object" || !options) throw wrongArgument(`${name} takes an object, such as ${example}`);
}

/** Refuses an object that lacks a method. */
export function checkMethod(name: string, object: unknown, method: string, cure: string): void {
  if (typeof (object as Record<string, unknown> | undefined)?.[method] === "function") return;
  throw wrongArgument(`${name} has no ${method} method; ${cure}`);
}

export function checkProgress(onProgress: unknown): void {
  if (typeof (onProgress ?? checkProgress) !== "function") throw wrongArgument("onProgress must be a function");
}

/** Refuses what only an updater should have passed to an installer. */
export function checkInstallation(given: unknown): void {
  checkMethod("what the installer was given", given, "read", "call the updater's install instead");
}
