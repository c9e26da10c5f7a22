import path from "node:path";
import { encodeName } from "../../../src/files/disk/names.js";

/** Where `volumePath` lies in `folder`. It is bytes, because a name need not be UTF-8. */
export function hostPath(folder: string, volumePath: string): Buffer {
  const names = volumePath === "" ? [] : volumePath.split("/");
  return Buffer.concat([Buffer.from(folder), ...names.flatMap((name) => [Buffer.from(path.sep), encodeName(name)])]);
}
