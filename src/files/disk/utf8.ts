// UTF-8. XS has its own two calls for it, and no TextEncoder or TextDecoder.

interface Host {
  ArrayBuffer: { fromString?(text: string): ArrayBuffer };
  String: { fromArrayBuffer?(buffer: ArrayBufferLike): string };
  TextEncoder: new () => { encode(text: string): Uint8Array };
  TextDecoder: new (label: string, options: object) => { decode(bytes: Uint8Array): string };
}

export function encodeText(text: string): Uint8Array {
  const host = globalThis as unknown as Host;
  if (host.ArrayBuffer.fromString) return new Uint8Array(host.ArrayBuffer.fromString(text));
  return new host.TextEncoder().encode(text);
}

/** The text in `bytes`, which fill their buffer, or undefined if they are not UTF-8. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const host = globalThis as unknown as Host;
  try {
    if (host.String.fromArrayBuffer) return host.String.fromArrayBuffer(bytes.buffer);
    return new host.TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
