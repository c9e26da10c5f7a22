import { expect, test } from "vitest";
import { needsXs, runUnderXs } from "../xs/xs.js";

test.runIf(needsXs())("under XS, the built modules refuse, store and change a layout", async () => {
  expect(await runUnderXs(new URL("xs-script.ts", import.meta.url))).toEqual({
    shrunk: "ELAYOUT",
    isStored: true,
    names: ["kept"],
    old: "ELAYOUT",
  });
});
