// ECMA-419's HTTP client on Node, for the download example. Both kinds connect only to the loopback address.
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import path from "node:path";

export const LOOPBACK = "127.0.0.1";

export const Timer = { set: (callback, ms = 0) => setTimeout(callback, ms), clear: (timer) => clearTimeout(timer) };

/** The interface alone, over Node's client. */
class NodeClient {
  #port: number;
  #outgoing?: ReturnType<typeof get>;

  constructor({ port }) {
    this.#port = port;
  }

  request({ path, headers, onHeaders, onReadable, onDone }) {
    let unread = Buffer.alloc(0);
    let ended = false;
    const finishIfRead = () => ended && unread.length === 0 && setTimeout(() => onDone(null));
    const options = { host: LOOPBACK, port: this.#port, path, headers: Object.fromEntries(headers), agent: false };
    this.#outgoing = get(options, (response) => {
      onHeaders(response.statusCode, new Map(Object.entries(response.headers)));
      response.on("data", (bytes) => onReadable((unread = Buffer.concat([unread, bytes])).length));
      response.on("end", () => finishIfRead((ended = true)));
      response.on("error", (error) => setTimeout(() => onDone(error), 20));
    }).on("error", onDone);
    return {
      read(count: number) {
        const piece = new Uint8Array(unread.subarray(0, count)).buffer;
        unread = unread.subarray(count);
        finishIfRead();
        return piece;
      },
    };
  }

  close() {
    this.#outgoing?.destroy();
  }
}

/** ECMA-419's TCP socket, as far as the SDK's client uses it. */
class Socket {
  format = "buffer";
  #unread = Buffer.alloc(0);
  readonly #socket;

  constructor({ port, onReadable, onWritable, onError }) {
    this.#socket = connect(port, LOOPBACK, () => onWritable(4096));
    this.#socket.on("data", (bytes) => onReadable((this.#unread = Buffer.concat([this.#unread, bytes])).length));
    this.#socket.on("error", () => {});
    this.#socket.on("close", () => setTimeout(() => this.format && onError(), 20));
  }

  read(count = 1) {
    const bytes = new Uint8Array(this.#unread.subarray(0, count));
    this.#unread = this.#unread.subarray(count);
    return this.format === "number" ? bytes[0] : bytes.buffer;
  }

  write(bytes: Uint8Array) {
    this.#socket.write(bytes);
    return 4096;
  }

  close() {
    this.format = "";
    this.#socket.destroy();
  }
}

class Resolver {
  resolve({ host, onResolved }) {
    setTimeout(() => onResolved(host, LOOPBACK));
  }
}

export const nodeHttp = () => ({ io: NodeClient });

/** The client that boards run, from the SDK at `$MODDABLE`. */
export function moddableHttp() {
  const source = readFileSync(path.join(process.env.MODDABLE!, "examples/io/tcp/httpclient/httpclient.js"), "utf8");
  const body = source.replace(/^import .*/m, "").replace("export default", "return");
  const fromString = (text: string) => new TextEncoder().encode(text).buffer;
  const io = new Function("Timer", "ArrayBuffer", body)(Timer, { fromString, isView: ArrayBuffer.isView });
  return { io, dns: { io: Resolver }, socket: { io: Socket } };
}
