// The boot self-test. It may use the driver's insides, which it reaches through two hidden methods of `SpiNor`, and it
// writes only to a sector that it is given. Read self-test.ts first, which runs the checks in order.
export type { Check, SelfTestReport, Verdict } from "./report.js";
export { selfTest, type SelfTestOptions } from "./self-test.js";
