// The ESP32's installer, its C included, under the XS engine and against a model of ESP-IDF.
import { createHash } from "node:crypto";
import path from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { generate } from "../xs/compile.js";
import { needsXs, runUnderXs } from "../xs/xs.js";
import { root } from "../support/needs.js";
import { imageOf, randomBytes } from "../ota/support.js";

const idf = path.join(root, "test/esp32/idf-update");

function application(length: number, chipId = 5) {
  const bytes = randomBytes(length);
  bytes[0] = 0xe9;
  bytes.set([chipId, 0], 12);
  return bytes;
}

/** The script with the model in place of the SDK's modules, whose cryptography it does without. */
async function bundle() {
  const { outputFiles } = await build({
    entryPoints: [`${idf}/script.ts`],
    bundle: true,
    format: "esm",
    write: false,
    external: ["spi-nor"],
    alias: { "embedded:update": `${idf}/model.ts`, "embedded:storage/flash": `${idf}/model.ts` },
    plugins: [
      {
        name: "no-verifier",
        setup: ({ onLoad }) => onLoad({ filter: /verifier\.ts$/ }, () => ({ contents: "export let verifier" })),
      },
    ],
  });
  return path.join(generate({ "esp32.js": outputFiles[0].text }), "esp32.js");
}

test.runIf(needsXs())("each way that an update can go ends with the right firmware, state and reason", async () => {
  const firmware = [application(3000), application(5000)];
  const [image, foreignImage] = [firmware[1], application(4000, 9)].map((bytes) => imageOf("2", {}, bytes));
  const digestOf = (bytes: Uint8Array) => [bytes.length, [...createHash("sha256").update(bytes).digest()]];
  const input = {
    firmware: firmware.map((bytes) => [...bytes]),
    image: [...image],
    foreignImage: [...foreignImage],
    digests: Object.fromEntries([image.subarray(0, 5032), foreignImage.subarray(0, 4032)].map(digestOf)),
  };
  const files = [
    "test/xs/runner/script_transport.c",
    "hosts/xs/binding/nor_trial.c",
    "hosts/esp32/nor_installer.c",
    "test/esp32/idf-update/fake_idf.c",
  ];
  const transport = { files: files.map((file) => path.join(root, file)), flags: [`-I${idf}`] };
  expect(await runUnderXs(await bundle(), { input, transport })).toEqual({
    installed: "1 installing",
    restarted: "2 trial",
    confirmed: "2 confirmed",
    reset: "1 reverted unconfirmed",
    hung: "1 reverted hung",
    rejected: "1 reverted rejected EIO",
    cutWhileConfirming: "1 reverted unconfirmed",
    triedAgain: "2 confirmed",
    corrupt: "1 reverted damaged",
    writeFails: "1 ready EIO",
    completeFails: "1 ready EIO",
    otherChip: "1 idle EBOARD",
    notSetUp: "1 idle ENOTSUP",
  });
});
