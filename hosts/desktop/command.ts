import { fstatSync, statSync } from "node:fs";
import { parseArgs, type ParseArgsConfig } from "node:util";
import { coded, messageOf } from "../../src/base/errors.js";

/** A subcommand: the default export of a file in `commands/`. */
export interface Command {
  /** What `--help` prints. */
  readonly help: string;
  /** Returns the exit status. Throwing gives status 1, or 2 for a `usageError`, with the message alone. */
  run(args: string[]): number | Promise<number>;
}

/** The command line itself is wrong. */
export function usageError(message: string): Error {
  return coded("EUSAGE", message);
}

/** Says on standard error what the user should know, though the command goes on. */
export function warn(message: string): void {
  console.error(`spi-nor: warning: ${message}`);
}

/** Says what was written to the binary file at `path`. If that is standard output, the words must not get into it. */
export function reportWritten(path: string, summary: string): void {
  if (/\.(i?hex|uf2|elf)$/i.test(path)) warn(`${path} is written as binary, whatever its name`);
  if (path === "-") warn('the output is a file called "-"; for standard output, give /dev/stdout');
  const [file, output] = [statSync(path, { bigint: true }), fstatSync(1, { bigint: true })];
  const isOutput = !output.isCharacterDevice() && file.ino === output.ino && file.dev === output.dev;
  (isOutput ? console.error : console.log)(`${path}: ${summary}`);
}

type Options = NonNullable<ParseArgsConfig["options"]>;
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T; allowPositionals: true }>>;

/** Parses flags, and the positional arguments that `names` lists. A name in brackets is optional. */
export function parseCommandLine<T extends Options>(args: string[], names: string[], options: T): Parsed<T> {
  let parsed: Parsed<T>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw usageError(messageOf(error).split(". ")[0]);
  }
  const count = parsed.positionals.length;
  if (count > names.length) throw usageError(`unexpected argument "${parsed.positionals[names.length]}"`);
  if (count < names.length && !names[count].startsWith("[")) throw usageError(`${names[count]} is missing`);
  return parsed;
}
