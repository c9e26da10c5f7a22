import { BUSY_BIT, THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import { defineVendor, matches } from "../chip/part.js";
import {
  configurationQuadFlag,
  detectAddressWidth,
  enableQuadVolatile,
  ERROR_BITS,
  PROTECTION,
  readPageSize,
  readSectorMap,
} from "./infineon-registers.js";
import { hasQuad, TOP_ONLY, USUAL_POWER_DOWN, w25qDefaults, w25qFeatures } from "./w25q-style.js";

const FS_S = "0120184d0081 0120184d0181 0102194d0081 0102194d0181 0102204d0081";

/** The K and L series follow the W25Q. */
const W25Q_STYLE = "0140 0160";

export const spansion = defineVendor({
  name: "Spansion",
  ids: "01",
  parts: [
    "010212 s25sl/004a/008a/016a 512K",
    "010215 s25sl032a 4M",
    "0102154d00 s25sl032p 4M dual quad",
    "010216 s25sl064a 8M",
    "0102164d00 s25sl064p 8M dual quad",
    "0102194d00 s25fl256s0 32M d8=256K dual quad",
    "0102194d0081 s25fs256s0 32M d8=256K",
    "0102194d01 s25fl256s1 32M dual quad",
    "0102194d0181 s25fs256s1 32M",
    "0102204d00 s25fl512s 64M d8=256K dual quad",
    "0102204d00 s25fl512s_256k 64M d8=256K dual quad",
    "0102204d0081 s25fs512s 64M d8=256K",
    "0102204d01 s25fl512s_64k 64M dual quad",
    "0102204f00 s25fl512s_512k 64M d8=256K dual quad",
    "0120180300 s25sl12800 16M d8=256K",
    "0120180301 s25sl12801 16M",
    "0120184d00 s25fl129p0 16M d8=256K dual quad",
    "0120184d0081 s25fs128s0 16M d8=256K",
    "0120184d01 s25fl129p1 16M dual quad",
    "0120184d0180 s25fl128s 16M dual quad",
    "0120184d0181 s25fs128s1 16M",
    "014013 s25fl/204k/208k 512K 4k dual",
    "014015 s25fl116k 2M 4k dual quad?",
    "014016 s25fl/132k/164k 4M 4k dual quad",
    "016017 s25fl/064l/128l/256l 8M 4k dual quad",
  ],

  defaults(chip, evidence) {
    const { id } = evidence;
    if (matches(id, W25Q_STYLE)) {
      w25qDefaults(chip, evidence);
      chip.statusWrite31 = false;
      if (id.startsWith("0140")) delete chip.programs["1S-1S-4S"];
    } else if (id.startsWith("4", 6)) {
      chip.quadEnable = 5;
      chip.ready = ERROR_BITS;
      chip.softReset = "f0";
    } else if (!id.startsWith("012018")) {
      // On the later series B9h opens the bank register instead.
      chip.deepPowerDown = USUAL_POWER_DOWN;
    }
  },

  fixUps: [
    {
      // The tables claim pages of 512 bytes, and do not say that the detection commands take 8 dummy clocks.
      name: "s25fs-s-registers",
      ids: FS_S,
      apply(chip, { port, sfdp }) {
        chip.registerDummyCycles = 8;
        chip.softReset = "66-99";
        if (port) detectAddressWidth(port);
        chip.pageSize = readPageSize(port);
        chip.enableQuad = enableQuadVolatile;
        chip.quadEnableFlag = configurationQuadFlag;
        // 30h may be configured to resume instead.
        chip.ready = { ...ERROR_BITS, clearOpcode: 0x82 };
        if (!sfdp) readSectorMap(chip, port, 0x8000, 0);
      },
    },
    {
      // No map is listed for uniform sectors with the top bit set. On the S25FS512S every map wants the bit for 256 KiB
      // sectors, which is reserved there and reads 0.
      name: "s25fs-s-sector-map",
      ids: FS_S,
      apply(chip, { id }) {
        const forced = id.startsWith("010220") ? 1 : 0;
        chip.toSectorMapId = (detected) => (detected & 4 ? detected & 5 : detected) | forced;
      },
    },
  ],

  features(chip, { id, sfdp }) {
    if (chip.sizeBytes > THREE_BYTE_LIMIT && !sfdp?.fourByte) addUsualTwins(chip);
    if (id.startsWith("0160")) {
      // Its error bits are in another register, but they too keep it busy until they are cleared.
      chip.ready = { ...BUSY_BIT, clearOpcode: 0x30 };
      // The twin of 52h is 53h here, whatever its table says.
      chip.eraseTypes = chip.eraseTypes.map((type) => (type.opcode4B === 0x5c ? { ...type, opcode4B: 0x53 } : type));
    }
    if (matches(id, W25Q_STYLE)) w25qFeatures(chip);
    else chip.protection = hasQuad(chip) ? PROTECTION : chip.quadEnable ? undefined : TOP_ONLY;
  },

  // The S series has only this reset, and without it keeps its bank register.
  beforeReset: (port, id) => void (id.startsWith("4", 6) && port.command(0xf0)),
});
