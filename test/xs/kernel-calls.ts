/** A call of a kernel. An array stands for a view of one shared buffer: its start and its length. */
export interface KernelCall {
  name: string;
  memory: number[];
  parameters: (number | string | null | [start: number, length: number])[];
}

/** Makes the call, and returns all that it did. */
export function callKernel(kernels: object, { name, memory, parameters }: KernelCall) {
  const bytes = Uint8Array.from(memory);
  const values = parameters.map((value) => (Array.isArray(value) ? new Uint8Array(bytes.buffer, ...value) : value));
  let outcome;
  try {
    outcome = (kernels as Record<string, (...values: unknown[]) => unknown>)[name](...values) ?? null;
  } catch (error) {
    const { name, code, message } = error as Error & { code: string };
    outcome = { name, code, message };
  }
  return { outcome, memory: Array.from(bytes) };
}
