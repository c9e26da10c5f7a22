import { describe, expect, it } from "vitest";
import { findParts } from "../../hosts/desktop/parts/search.js";
import { knownParts } from "../../hosts/desktop/sfdp/driver.js";
import { Random } from "../../src/sim/random.js";

const idsOf = (text: string) => [...new Set(findParts(text).map(({ id }) => id))];
const namesOf = (text: string) => findParts(text).map(({ name }) => name);

describe("searching the part table", () => {
  it.for(
    Object.entries({
      ef4014: "W25Q80DV, W25Q80DVSNIG, 25Q80DVSIG, W25Q80BL",
      ef5014: "W25Q80BWSSIG",
      ef4016: "W25Q32JVSSIQ, W25Q32FVSIG, 25Q32BVSIG, S25FL032K, W25Q32JV-IQ",
      ef7016: "W25Q32JVSSIM, W25Q32JV-DTR",
      ef4017: "25Q64JVSIQ, Winbond W25Q64JVSSIQ TR, w25q 64jv_iq, W25Q64JVSNIQ, 25Q64JVSIQ 2104",
      ef7017: "W25Q64JVSSIM, 25Q64JVSIM, W25Q64JVxM",
      ef6015: "W25Q16FW, W25Q16DWSSIG, W25Q16JWUXIQ",
      ef6018: "W25Q128JW, W25Q128FWSIG",
      ef4018: "W25Q128JVSQ, W25Q12RVCPJQ",
      ef4021: "W25Q01JVZEIQ",
      c84017: "GD25Q64CSIG, 25Q64CSIG, GD25B64E",
      c84014: "GD25D80CKIGR",
      c86017: "GD25LQ64E, 25LQ64CVIG",
      c86516: "GD25WQ32ESIG",
      c86719: "GD25LB256E",
      c84019: "GD25S512MD",
      c22017: "MX25L6433FM2I-08G, 25L6406E, KH25L6436F",
      c22015: "MX25L1606EM2I-12G, MX25V16066",
      c22415: "MX25L1633E",
      c2201a: "MX25L51245GMI-08G",
      c22817: "MX25R6435FZNIL0",
      c22537: "MX25U6432F",
      "684018": "BY25Q128ASSIG, 25Q128ASSIG",
      "207018": "XM25QH128AHIG",
      "9d6018": "IS25LP128F-JBLE",
      "9d7018": "IS25WP128-JBLE",
      "9d4013": "IS25LP040E",
      "1f4701": "AT25DF321A-SH-T",
      "1f4700": "AT25DF321-SU",
      "1f8601": "AT25SF161B-SSHB",
      "1f2600": "AT45DB161E-SHD",
      "20ba18": "N25Q128A13ESE40E, MT25QL128ABA1ESE, 25Q128A13E40",
      "20bb20": "N25Q512A11G",
      "202015": "M25P16-VMN6TP, 25P16VP",
      "0102154d00": "S25FL032P0XMFI011, FL032PIF",
      c86414: "GD25WD80CEIG",
      "1f4301": "AT25DF021A-SSHN, AT25XE021A",
      "1f2701": "AT45DB321D-SU",
      "047f28": "MB85RS2MT, MB85RS2MTPH-G",
      "047f48": "MB85RS2MTAPNF-G",
      "7f7f7f7f7f7fc226": "CY15B104Q-SXI",
      "7f7f7f7f7f7fc22c": "CY15B104QN-50SXI",
      bf2541: "SST25VF016B-50-4C-S2AF",
      "621613": "SST25WF040B",
      bf2504: "SST25WF040-40-5I",
    }),
  )("answers %s, and no other ID, for its markings", ([id, markings]) => {
    for (const marking of markings.split(", ")) expect(idsOf(marking), marking).toEqual([id]);
  });

  it.for([
    ...["W25Q128JWSIM", "W25Q160", "W25Q16XY", "W25Q256JWEIQ", "W25Q01JVZEIM", "W25N01GV", "GD25WQ64E", "GD25Q512MC"],
    ...["GD25LF128E", "MX25V1635F", "MX25U12835F", "IS25WP016D", "AT25SF641B", "AT25XE041D", "SST25VF040", "25Q32B"],
    ...[
      "SST26VF016",
      "XM25QH128B",
      "XM25QH256B",
      "BY25Q32AL",
      "N25Q32",
      "EN25Q32",
      "EN25QH64",
      "XT25Q64D",
      "PY25Q16HB",
    ],
  ])("has nothing for %s, whose relatives it lists", (marking) => {
    expect(namesOf(marking)).toEqual([]);
  });

  it("gives both IDs where the rest of the order code decides", () => {
    expect(idsOf("W25Q64JV")).toEqual(["ef4017", "ef7017"]);
  });

  it("finds families, vendors and IDs", () => {
    expect(namesOf("w25q16")).toEqual(["w25q16", "w25q16dw", "w25q16jvm"]);
    expect(namesOf("w25q01")).toEqual(["w25q01jv", "w25q01nw"]);
    expect(namesOf("mx25l64")).toContain("mx25l6405d");
    expect(namesOf("25q64")).toEqual(expect.arrayContaining(["w25q64", "gd25q64", "by25q64"]));
    expect(namesOf("winbond w25x")).toHaveLength(8);
    expect(namesOf("Macro")).toEqual(namesOf("c2"));
    expect(namesOf("ef 40 17 00 00 00")).toEqual(["w25q64"]);
  });

  it("finds every part by its own name", () => {
    const lost = knownParts().filter(({ name }) => !namesOf(name).includes(name));
    expect(lost.map(({ name }) => name)).toEqual([]);
  });

  it("never takes a marking with a digit added to its density for the chip without", () => {
    const random = new Random(1);
    const names = knownParts().flatMap(
      ({ name }) => /^(?!mx|s25|mb|cy|fm)[a-z]+25[a-z]+(16|32|64|128)/.exec(name)?.[0] ?? [],
    );
    for (let turn = 0; turn < 100; turn++) {
      const text = `${names[random.below(names.length)]}${2 + random.below(8)}${["", "jv", "c"][random.below(3)]}`;
      expect(namesOf(text), text).toEqual([]);
    }
    expect(namesOf("w25q16".padEnd(100_000, "-"))).toEqual([]);
  });
});
