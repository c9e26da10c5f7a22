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
