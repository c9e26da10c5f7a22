/** The seeds of a test: `count` of them, or `count` times FILES_SEEDS, or only FILES_SEED. */
export function seeds(count: number): number[] {
  const { FILES_SEED, FILES_SEEDS = 1 } = process.env;
  if (FILES_SEED) return [Number(FILES_SEED)];
  return Array.from({ length: Math.ceil(count * Number(FILES_SEEDS)) }, (_, seed) => seed);
}

/** Whether enough seeds run for a test to insist that it has met every kind of event. */
export const isFullRun = !process.env.FILES_SEED && Number(process.env.FILES_SEEDS ?? 1) >= 1;

/** Prints a test's figures if FILES_SEEDS is set. */
export function report(title: string, figures: object): void {
  if (process.env.FILES_SEEDS) console.log(title, JSON.stringify(figures));
}
