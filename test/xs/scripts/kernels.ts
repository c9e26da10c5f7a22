import * as kernels from "spi-nor/internal/kernels";
import { callKernel, type KernelCall } from "../kernel-calls.js";

export default ({ calls, stress }: { calls: KernelCall[]; stress?: boolean }) => {
  native("xs_test_stress")(stress);
  const results = calls.map((call) => callKernel(kernels, call));
  native("xs_test_stress")(false);
  return { names: Object.keys(kernels), results };
};
