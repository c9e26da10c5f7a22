// The patterns of `fs pack --exclude`, which work as those of .gitignore do.

/** What version control, file managers and editors leave in a folder. */
const CLUTTER =
  /^(\.(git|gitignore|gitattributes|gitmodules|gitkeep|svn|hg|DS_Store|Spotlight-V100|Trashes|fseventsd|idea|vscode|env)|\._.*|__MACOSX|__pycache__|node_modules|Thumbs\.db|desktop\.ini|\..*\.sw[op]|.*~)$/is;

export const isClutter = (name: string): boolean => CLUTTER.test(name);

/** Whether `items` match `parts`, of which each `star` stands for any number. Only the last star is ever gone back to. */
function matches(
  parts: string[],
  items: string[],
  star: string,
  fits: (part: string, item: string) => boolean,
): boolean {
  let [part, item, starPart, starItem] = [0, 0, -1, 0];
  while (item < items.length) {
    if (parts[part] === star) [starPart, starItem] = [part++, item];
    else if (part < parts.length && fits(parts[part], items[item])) [part, item] = [part + 1, item + 1];
    else if (starPart < 0) return false;
    else [part, item] = [starPart + 1, ++starItem];
  }
  return parts.slice(part).every((rest) => rest === star);
}

/** `part` is a letter, `?`, an escaped letter, or a set such as `[a-f]` or `[!0-9]`. */
function fitsLetter(part: string, letter: string): boolean {
  if (part.length < 3) return part === "?" || part === letter || part === `\\${letter}`;
  const [, not, set] = /^\[([!^]?)(.*)\]$/su.exec(part) ?? ["", "", part.slice(1)];
  const isIn = [...set.matchAll(/(.)(?:-(.))?/gsu)].some(([, from, to = from]) => from <= letter && letter <= to);
  return isIn !== Boolean(not);
}

function fitsName(pattern: string, name: string): boolean {
  return pattern === name || matches(pattern.match(/\[[^\]]{1,255}\]|\\?./gsu) ?? [], [...name], "*", fitsLetter);
}

/** Whether `pattern` names the entry at `path`. Without a slash inside, it names entries at any depth. */
export function isNamedBy(pattern: string, path: string, isFolder: boolean): boolean {
  const parts = pattern.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.length === 0 || (pattern.endsWith("/") && !isFolder)) return false;
  if (!pattern.slice(0, -1).includes("/")) parts.unshift("**");
  // "a/**" is all that is in a, but not a itself.
  if (parts.at(-1) === "**") parts.push("*");
  return matches(parts, path.split("/"), "**", fitsName);
}
