import { coded } from "../../base/errors.js";
import { decodeText, encodeText } from "./utf8.js";

export const PATH_MAX = 1023;

/** In a name that is not UTF-8, each byte from 80h appears as a lone surrogate, so that the file can be reached. */
const ESCAPE = 0xdc00;

export const decodeName = (bytes: Uint8Array): string =>
  decodeText(bytes) ?? String.fromCharCode(...Array.from(bytes, (byte) => (byte < 0x80 ? byte : ESCAPE + byte)));

export function encodeName(name: string): Uint8Array {
  const bytes = encodeText(name);
  if (bytes.length === name.length) return bytes;
  // This comes first, because XS would encode a lone surrogate like any other character.
  const unescaped = Uint8Array.from(name, (character) => character.charCodeAt(0));
  if (decodeName(unescaped) === name) return unescaped;
  if (decodeText(bytes) === name) return bytes;
  throw coded("EINVAL", `the name "${name}" is not valid Unicode`);
}

/** Whether `path` is one or more names joined by single slashes. */
export function isPath(path: string): boolean {
  if (path.includes("\0")) return false;
  const framed = `/${path}/`;
  return !(framed.includes("//") || (framed.includes("/.") && (framed.includes("/./") || framed.includes("/../"))));
}

/** The path from the volume's root for `path` in the directory `base`. The root's own path is empty. */
export function joinPath(base: string, path: string): string {
  if (path === "") return base;
  const relative = path.endsWith("/") ? path.slice(0, -1) : path;
  if (!isPath(relative)) throw coded("EINVAL", `"${path}" is not a relative path without ".", ".." or empty names`);
  // What another writer has put deeper than the limit can still be reached, from a directory on the way.
  checkPathLength(relative.length);
  return base === "" ? relative : `${base}/${relative}`;
}

export function checkPathLength(length: number): void {
  if (length > PATH_MAX) throw coded("ENAMETOOLONG", `a path from the root may have at most ${PATH_MAX} characters`);
}

/** Whether `path` is `ancestor` or lies in it. */
export const isWithin = (path: string, ancestor: string): boolean =>
  path === ancestor || path.startsWith(`${ancestor}/`);
