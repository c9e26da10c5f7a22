import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fetchImage, isReachable } from "../../hosts/examples/update/download.js";
import { needsModdable } from "../support/needs.js";
import { LOOPBACK, moddableHttp, nodeHttp } from "./http-clients.js";
import { imageOf, outcomeOf, randomBytes, simulatedDevice } from "../ota/support.js";

vi.mock("timer", async () => ({ default: (await import("./http-clients.js")).Timer }));

const image = imageOf("2.0.0", {}, randomBytes(100_000));
const clients = { "Node's": nodeHttp, ...(needsModdable() && { "Moddable's": moddableHttp }) };

describe.each(Object.entries(clients))("the download example, with %s HTTP client", (_, makeHttp) => {
  /** Serves `habits.image`. `limit` gives how many bytes each connection carries before it drops. */
  async function serve(overrides = {}) {
    const habits = { image, etag: '"a"', ranges: true, chunked: false, limit: () => Infinity, ...overrides };
    const starts: number[] = [];
    const listener = createServer((request, response) => {
      const asked = Number(/^bytes=(\d+)-/.exec(request.headers.range!)![1]);
      const start = habits.ranges ? asked : 0;
      const { length } = habits.image;
      starts.push(asked);
      if (habits.status || start >= length) return void response.writeHead(habits.status ?? 416).end();
      response.writeHead(habits.ranges ? 206 : 200, {
        etag: habits.etag,
        ...(!habits.chunked && { "content-length": length - start }),
        ...(habits.ranges && { "content-range": `bytes ${start}-${length - 1}/${length}` }),
      });
      const end = start + habits.limit(starts.length);
      if (end >= length) response.end(habits.image.subarray(start));
      else response.write(habits.image.subarray(start, end), () => habits.stalls || response.socket?.end());
    }).listen(0, LOOPBACK);
    await once(listener, "listening");
    onTestFinished(() => void listener.close().closeAllConnections());
    const { port } = listener.address() as { port: number };
    const server = { http: makeHttp(), host: LOOPBACK, port, path: "/update.img", retryMs: 1 };
    return { habits, starts, server, listener };
  }

  /** A device that has stored 32 KiB of the image, and has then been reset. */
  async function interrupted(server) {
    const device = simulatedDevice({ writeAlign: 16 });
    device.flash.power.cutAt(200);
    expect(await outcomeOf(() => fetchImage(device.open(), server))).toBe("EPOWER");
    return device;
  }

  test("resumes where each dropped connection ended", async () => {
    const { starts, server } = await serve({ limit: () => 9000 });
    expect(await fetchImage(simulatedDevice().boot(), server)).toMatchObject({ version: "2.0.0" });
    expect(starts.length).toBeGreaterThan(11);
    expect(starts).toEqual([...starts].sort((a, b) => a - b));
    expect(starts.at(-1)).toBeGreaterThan(90_000);
  });

  test("resumes after a reset, and asks for one byte when it has them all", async () => {
    const { starts, server } = await serve();
    const { boot } = await interrupted(server);
    await fetchImage(boot(), server);
    await fetchImage(boot(), server);
    expect(starts).toEqual([0, 32767, image.length - 1]);
  });

  test.each([false, true])("writes no byte twice when the server ignores ranges (chunked: %s)", async (chunked) => {
    const { habits, starts, server } = await serve({ ranges: false, chunked });
    const { flash, boot } = await interrupted(server);
    habits.limit = (connection) => 30_000 * connection;
    flash.counts.bytesProgrammed = 0;
    expect(await fetchImage(boot(), server)).toMatchObject({ version: "2.0.0" });
    expect(starts.length).toBeGreaterThan(3);
    expect(flash.counts.bytesProgrammed).toBeLessThan(image.length - 30_000);
    expect(flash.violations).toEqual([]);
  });

  test.each([100_000, 1000])("starts again when another image, of %i bytes, is on offer", async (length) => {
    const { habits, starts, server } = await serve();
    const { boot } = await interrupted(server);
    Object.assign(habits, { image: imageOf("3.0.0", {}, randomBytes(length, 2)), etag: '"b"' });
    expect(await fetchImage(boot(), server)).toMatchObject({ version: "3.0.0" });
    expect(starts).toEqual([0, 32767, 0]);
  });

  test("leaves a connection that has gone silent", async () => {
    const { starts, server } = await serve({ stalls: true, limit: () => 60_000 });
    await fetchImage(simulatedDevice().boot(), { ...server, silenceMs: 500 });
    expect(starts.at(-1)).toBe(59_999);
  });

  test.each([
    [{ status: 404 }, "EHTTP", 1],
    [{ status: 503 }, "ENETWORK", 5],
    [{ ranges: false, limit: () => 5000 }, "ENETWORK", 6],
    [{ image: imageOf("1.0.0") }, "EALREADY", 1],
  ])("gives up on a server that is no use (%#)", async (habits, code, requests) => {
    const { starts, server } = await serve(habits);
    expect(await outcomeOf(() => fetchImage(simulatedDevice().boot(), server))).toBe(code);
    expect(starts).toHaveLength(requests);
  });

  test("tells whether the server offers an image", async () => {
    const { habits, server, listener } = await serve();
    expect(await isReachable(server)).toBe(true);
    habits.ranges = false;
    expect(await isReachable(server)).toBe(true);
    for (const status of [301, 403, 404, 503]) {
      Object.assign(habits, { status });
      expect(await isReachable(server)).toBe(false);
    }
    listener.on("connection", (socket) => socket.destroy());
    expect(await isReachable(server)).toBe(false);
  });
});
