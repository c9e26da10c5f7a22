import { SpiNor } from "spi-nor";
import { mount } from "spi-nor/files";
import { MockBus, SimulatedChip } from "spi-nor/sim";
import { partition } from "spi-nor/storage";
// The runner has the modules of manifest.json, which leaves this one out.
import { changeLayout, storeLayout } from "../../dist/layout.js";

export default function () {
  const nor = new SpiNor({ bus: new MockBus(new SimulatedChip("w25q64jv"), { lines: 4 }) });
  const from = { files: "32K", log: "8K" };
  const to = { files: "64K", log: "8K" };
  const open = (storage: ReturnType<typeof partition>) =>
    mount(storage.open({ path: "files" }), { formatIfBlank: true });
  const refusal = (size: string): unknown => {
    try {
      return open(partition(nor, { files: size })) && "none";
    } catch (error) {
      return (error as { code: string }).code;
    }
  };
  open(partition(nor, from)).writeFile("kept", Uint8Array.of(1));
  const shrunk = refusal("16K");
  const { isStored } = storeLayout(nor, from);
  const names = [...open(storeLayout(nor, changeLayout(nor, { from, to, lose: ["log"] })))];
  return { shrunk, isStored, names, old: refusal("32K") };
}
