import { coded } from "../base/errors.js";

/** An image's version: major, minor, revision and build. */
type Parts = readonly number[];

const LIMITS = Object.freeze([0xff, 0xff, 0xffff, 0xffffffff]);

function parse(version: string): Parts {
  const [release, build = "0", extra] = typeof version === "string" ? version.split("+") : [""];
  const [major, minor = "0", revision = "0", fourth] = release.split(".");
  const parts = [major, minor, revision, build].map((text) => (`${Number(text) >>> 0}` === text ? Number(text) : NaN));
  if ((extra ?? fourth) === undefined && parts.every((part, index) => part <= LIMITS[index])) return parts;
  const form = "write it like 1.2.3 or 1.2.3+4, with at most 255.255.65535+4294967295";
  const given = typeof version === "string" ? `"${version}"` : `a value of type ${typeof version}`;
  throw coded("EINVAL", `${given} is not a version; ${form}`, RangeError);
}

const format = ([major, minor, revision, build]: Parts): string =>
  `${major}.${minor}.${revision}${build ? `+${build}` : ""}`;

/** The one spelling of a version: `"1.2"` and `"1.2.0+0"` both give `"1.2.0"`. */
export const normalVersion = (version: string): string => format(parse(version));

/** Negative if `a` is older than `b`, and 0 if they are the same. The build number counts, last. */
export function compareVersions(a: string, b: string): number {
  const other = parse(b);
  return parse(a).reduce((order, part, index) => order || part - other[index], 0);
}

/** Reads the eight bytes of a version, as an image's header has them. */
export const getVersion = (view: DataView, at: number): string =>
  format([view.getUint8(at), view.getUint8(at + 1), view.getUint16(at + 2, true), view.getUint32(at + 4, true)]);

/** Writes what `getVersion` reads. */
export function setVersion(view: DataView, at: number, version: string): void {
  const [major, minor, revision, build] = parse(version);
  view.setUint32(at, major | (minor << 8) | (revision << 16), true);
  view.setUint32(at + 4, build, true);
}
