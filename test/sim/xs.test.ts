import { describe, expect, it, vi } from "vitest";
import { presetNames } from "../../src/sim/index.js";
import { needsXs, runUnderXs } from "../xs/xs.js";
import script from "./under-xs.js";

vi.mock("spi-nor/sim", () => import("../../src/sim/index.js"));

describe.runIf(needsXs())("the simulator under XS", () => {
  it("gives the same results as under Node", async () => {
    const result = await runUnderXs(new URL("under-xs.ts", import.meta.url), { input: presetNames });
    expect(result).toEqual(await script([...presetNames]));
    expect(result.code).toBe("EPOWER");
  });
});
