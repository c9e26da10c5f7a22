// Fetches an image with range requests, resuming after a dropped connection or a reset.
import Timer from "timer";
import { networkError, Request } from "./http.js";

/** How many tries in a row may get no further. */
const PATIENCE = 5;

export function pause(ms) {
  return new Promise((resolve) => Timer.set(resolve, ms));
}

/** Where the body starts in the image, and the image's size if the server says. */
function extentOf({ status, headers }) {
  const number = (text) => (Number.isSafeInteger(parseInt(text)) ? parseInt(text) : undefined);
  // A server may ignore the range and send everything.
  if (status === 200) return { start: 0, size: number(headers.get("content-length")) };
  const [range, size] = (headers.get("content-range") ?? "").slice("bytes ".length).split("/");
  if (status === 206 && number(range) >= 0) return { start: number(range), size: number(size) };
  if (status >= 500) throw networkError(`the server answered ${status}`);
  throw Object.assign(new Error(`the server answered ${status}`), { code: "EHTTP" });
}

/** Returns the download once it has every byte, and otherwise nothing. */
async function fetchFrom(from, updater, server) {
  const request = new Request(server, new Map([["range", `bytes=${from}-`]]));
  try {
    const response = await request.response();
    // The image is now shorter than what is stored of it.
    if (response.status === 416 && from > 0) return undefined;
    const { start, size } = extentOf(response);
    const { headers } = response;
    const id = `${server.path} ${headers.get("etag") ?? headers.get("last-modified")}`;
    const download = updater.receive({ id, size, onProgress: server.onProgress });
    // The image has changed, so this range is of no use.
    if (start > download.offset) return undefined;
    for (let position = start; download.offset !== size;) {
      const piece = await request.read();
      if (!piece && size === undefined) break;
      if (!piece) throw networkError("the server sent only a part");
      await download.write(piece, position);
      position += piece.byteLength;
    }
    return download;
  } finally {
    request.close();
  }
}

/** Downloads and verifies the image at `server`: `{ http, host, port, path, onProgress, retryMs, silenceMs }`. */
export async function fetchImage(updater, server) {
  for (let failures = 0; ;) {
    const { offset } = updater.status();
    try {
      // Asking for one byte again keeps the range valid when all of them are stored.
      const download =
        (await fetchFrom(Math.max(0, offset - 1), updater, server)) ?? (await fetchFrom(0, updater, server));
      if (!download) throw networkError("the server sent the wrong range");
      return await download.finish();
    } catch (error) {
      failures = updater.status().offset > offset ? 0 : failures + 1;
      if (error.code !== "ENETWORK" || failures === PATIENCE) throw error;
      await pause((server.retryMs ?? 1000) * 2 ** failures);
    }
  }
}

/** Whether the server offers an image. Any other answer may come of a wrong host or path. */
export async function isReachable(server) {
  const request = new Request(server, new Map([["range", "bytes=0-0"]]));
  try {
    const { status } = await request.response();
    return status === 200 || status === 206;
  } catch {
    return false;
  } finally {
    request.close();
  }
}
