// One GET request through ECMA-419's HTTP client, read at the caller's pace: what is not read yet stays with the socket.
import Timer from "timer";

const PIECE_LENGTH = 2048;

/** Failures with this code are worth another try. */
export function networkError(message) {
  return Object.assign(new Error(message), { code: "ENETWORK" });
}

export class Request {
  #client;
  #request;
  #silenceMs;
  #response;
  #readable = 0;
  #done = false;
  #error;
  #wake;

  /** `http` is `device.network.http`, or `https`. */
  constructor({ http, host, port, path, silenceMs = 20_000 }, headers) {
    const changed = () => this.#wake?.();
    this.#silenceMs = silenceMs;
    this.#client = new http.io({ ...http, host, ...(port && { port: Number(port) }) });
    this.#request = this.#client.request({
      path,
      headers,
      onHeaders: (status, headers) => changed((this.#response = { status, headers })),
      onReadable: (count) => changed((this.#readable = count)),
      onDone: (error) => {
        if (error) this.#error = networkError("the connection failed");
        changed((this.#done = true));
      },
    });
  }

  /** The status and the headers. */
  async response() {
    while (!this.#response) await this.#change();
    return this.#response;
  }

  /** The next piece of the body, or nothing at its end. */
  async read() {
    while (!this.#done && this.#readable === 0) await this.#change();
    if (this.#error) throw this.#error;
    if (this.#done) return undefined;
    const count = Math.min(this.#readable, PIECE_LENGTH);
    this.#readable -= count;
    return this.#request.read(count);
  }

  close() {
    this.#client.close();
  }

  async #change() {
    if (this.#error) throw this.#error;
    let timer;
    const silent = await new Promise((resolve) => {
      timer = Timer.set(() => resolve(true), this.#silenceMs);
      this.#wake = () => resolve(false);
    });
    if (silent) throw networkError("the server has gone silent");
    Timer.clear(timer);
  }
}
