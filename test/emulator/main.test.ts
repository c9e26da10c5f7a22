import { expect, test } from "vitest";
import { emulate } from "./emulate.js";

test.each([
  [[], 2, "FILE is missing"],
  [["a.elf", "--pins", "1,2,3,3"], 2, "--pins needs 4 or 6 different GPIO numbers"],
  [["a.elf", "--bootrom", "package.json"], 1, "not an image of the RP2040's boot ROM"],
])("emulate %j exits with %i and says why", (args, status, message) => {
  expect(emulate(...args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
});
