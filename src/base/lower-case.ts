/** ASCII letters in lower case. The built-in method would add 9 KiB of Unicode tables to the firmware. */
export function lowerCase(text: string): string {
  let lower = "";
  for (const character of text) {
    const at = "ABCDEFGHIJKLMNOPQRSTUVWXYZ".indexOf(character);
    lower += at < 0 ? character : "abcdefghijklmnopqrstuvwxyz"[at];
  }
  return lower;
}
