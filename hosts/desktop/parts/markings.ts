// What the makers' order codes say of a chip's ID. A letter or two can mean another voltage or generation, and with it
// another ID, so the name in the part table that looks most alike is often a relative's.

/**
 * A pattern for the start of an order code, and the IDs of the chips that it fits. `#` stands for the density: the IDs
 * are then only the starts of IDs, and the size picks among them. Without IDs, the chip is known to have none of the
 * part table's. The first pattern that fits counts.
 */
type Rule = readonly [pattern: string, ids: string];

/** After a package letter or two and the temperature, Winbond's M has another ID than its Q and N. */
const OPTION_M = "-?(?:[a-pr-z]{0,3}m|dtr)";
const OPTION_Q = "-?(?:[a-z]{0,3}q|[a-z]{0,2}[ij]n)";

const WINBOND: readonly Rule[] = [
  ["w25q01(?:jv|rv)" + OPTION_M, "ef7021"],
  ["w25q01(?:jv|rv)", "ef4021"],
  ["w25q02(?:jv|rv)" + OPTION_Q, "ef4022"],
  ["w25q02(?:jv|rv)", "ef7022"],
  ["w25q01nw" + OPTION_Q, "ef6021"],
  ["w25q01nw" + OPTION_M, "ef8021"],
  ["w25q01nw", "ef6021 ef8021"],
  ["w25q#(?:jv|rv)" + OPTION_M, "ef70"],
  ["w25q#(?:jv|rv)" + OPTION_Q, "ef40"],
  ["w25q#(?:jv|rv)", "ef40 ef70"],
  ["w25q#[jnp]w" + OPTION_M, "ef80"],
  ["w25q#[jnp]w" + OPTION_Q, "ef60"],
  ["w25q#[jnp]w", "ef60 ef80"],
  ["w25q(?=[248]0)#bw", "ef50"],
  ["w25q#[b-f]w", "ef60"],
  ["w25q#(?:[bcdf]?v|[bcd]l)", "ef40"],
  ["w25x#", "ef30"],
  ["w25m512jv", "ef7119"],
  ["w25m512jw", "ef6119"],
];

const GIGADEVICE: readonly Rule[] = [
  ["gd25q512m", "c84020"],
  ["gd25q512(?!\\d)", "c84010"],
  ["gd25s51[23]md", "c84019"],
  ["gd25[br]512", ""],
  ["gd25[qbr]#", "c840"],
  ["gd25d#[c-e]", "c840"],
  ["gd25d(?=05|10)#b", "c840"],
  ["md25d#", "5140"],
  ["gd25v[qe]#", "c842"],
  ["gd25l[br](?=256e|512me)#", "c867"],
  ["gd25l[br](?=256$|512m?$)#", "c860 c867"],
  ["gd25l[qebrd]#", "c860"],
  ["gd25wd#", "c864"],
  ["gd25w[qbr]#", "c865"],
];

/** Two digits after the density name the product. */
const MACRONIX: readonly Rule[] = [
  ["mx25l5121e", "c22210"],
  ["mx25l10[02]1(?!\\d)", "c22211"],
  ["mx25u5121e", "c22530"],
  ["mx25u10[02]1e", "c22531"],
  ["mx25v512f", "c22310"],
  ["mx25r512f", "c22810"],
  ["mx25[lv]512(?:6f|(?=[a-z-]))", "c22010"],
  ["mx25[lv]512$", "c22010"],
  ["mx25l16(?:33e|3[56]d|7[35]e)", "c22415"],
  ["mx25l163[56]e", "c22515"],
  ["mx25l163[56]$", "c22415 c22515"],
  ["mx25l1633$", "c22415"],
  ["mx25l32(?:25|3[5-7])d", "c25e16"],
  ["mx25l(?=3239|6439)#39", "c225"],
  ["mx25l3255", "c29e16"],
  ["mx25l#55(?!\\d)", "c226"],
  ["mx(?:25|66)l#(?:0[3568]|2[56]|3[3-79]|4[05]|50|65|7[2-5])6?(?!\\d)", "c220"],
  ["mx25v#35f", "c223"],
  ["mx25v#35(?!\\d)", "c2255"],
  ["mx25v#(?:0[56]6?|3[39])(?!\\d)", "c220"],
  ["mx(?:25|66)u#45g[a-z-]*54", ""],
  ["mx(?:25|66)u#[3479]\\d6?(?!\\d)", "c2253"],
  ["mx25r#35", "c228"],
  ["mx25uw6345g", "c28437"],
  ["mx25uw51345g", "c2843a"],
  ["mx(?:25|66)lm#45g", "c285"],
];

const W25Q_COMPATIBLE: readonly Rule[] = [
  ["py25q#h", "8520"],
  ["p25q(?=06|11|21)#[hlu]", "8540"],
  ["p25[qd](?=[48]0|16|32|64)#s?[hlu]", "8560"],
  ["b[yh]25d#", "6840"],
  ["b[yh]25q(?=80|16|32|64|128)#[a-e]s", "6840"],
  ["xm25qh(?=32|64|128)#a", "2070"],
  ["xm25qh(?=64|128|256)#b", "2060"],
  ["xm25qh#d", "2040 4640"],
  ["xm25q[he]#[bc]", "2040"],
  ["xt25f#[bef]", "0b40"],
  ["xt25f04d", "0b4013"],
  ["xt25w(?=0[24])#[de]", "0b60"],
  ["zb25d16(?!\\d)", "5e4015"],
  ["zb25w?d#", "5e32"],
  ["zb25ld#", "5e10"],
  ["zb25vq16$", "5e4015 5e6015"],
  ["zb25vq(?=[248]0|16)#", "5e60"],
  ["zb25vq#", "5e40"],
  ["zd25d#", "ba20"],
  ["zd25w?q(?=16|32)#[bc]", "ba60"],
  ["fm25f#", "a131"],
];

const ISSI: readonly Rule[] = [
  ["is25lp(?=0[124]0)#e", "9d40"],
  ["is25lq#b", "9d40"],
  ["is25lq016(?![a-z\\d])", "9d1445"],
  ["is25wq040", "9d1253"],
  ["is25l[pe](?!512e)#", "9d60"],
  ["is25w[pej](?!512e)#", "9d70"],
  ["is25wx#", "9d5b"],
  ["(?:is|pm)25(?:[lc]d512|lq512b)", "7f9d20"],
  ["(?:is|pm)25(?:[lc]d010|lq010b)", "7f9d21"],
  ["(?:is|pm)25ld020", "7f9d22"],
];

/** A letter straight after the density is a revision, which has an ID of its own. */
const ADESTO: readonly Rule[] = [
  ["at25d[fn]256(?![a-z\\d])", "1f4000"],
  ["at25(?:df|dn|xe)512c", "1f6501"],
  ["at25(?:f|bcm)512b", "1f6500"],
  ["at25(?:df|dn|xe)011(?![a-z\\d])", "1f4200"],
  ["at25(?:df|xe|xv)021a", "1f4301"],
  ["at25df021(?![a-z\\d])", "1f4300"],
  ["at25df041a", "1f4401"],
  ["at25(?:df|xe|xv)041b", "1f4402"],
  ["at2[56]df081a", "1f4501"],
  ["at25d[fl]081(?![a-z\\d])", "1f4502"],
  ["at26df161a", "1f4601"],
  ["at26df161(?![a-z\\d])", "1f4600"],
  ["at25df161(?![a-z\\d])", "1f4602"],
  ["at25dl161", "1f4603"],
  ["at25df321a", "1f4701"],
  ["at2[56]df321(?![a-z\\d])", "1f4700"],
  ["at25df641", "1f4800"],
  ["at25dq161", "1f8600"],
  ["at25dq321", "1f8700"],
  ["at25[sq]f641b", "1f8801"],
  ["at25[sq]f641", "1f3217"],
  ["at25[sq]f#", "1f8401 1f8501 1f8601 1f8701 1f8901"],
  ["at25[sq]l128a", "1f4218"],
  ["at45db321c", "1f2700"],
  ["at45db321[de]", "1f2701"],
  ["at45db641e", "1f280001"],
  ["at45db64[12]d", "1f2800"],
  ["at45db#[de]", "1f22 1f23 1f24 1f25 1f26"],
];

/** The N25Q gives its voltage as the second digit after the A. */
const MICRON: readonly Rule[] = [
  ["m25p#", "2020"],
  ["m25px#", "2071"],
  ["m25pe#", "2080"],
  ["m45pe#", "2040"],
  ["n25q#a-?[\\dx]3", "20ba"],
  ["n25q#a-?[\\dx]1", "20bb"],
  ["n25q#a$", "20ba 20bb"],
  ["n25q00a$", "20ba21 20bb21"],
  ["mt25ql#", "20ba"],
  ["mt25qu#", "20bb"],
  ["mt35xu#", "2c5b"],
];

/** The sector size is the last digit of an order code, and is in the ID. It is not in the marking, so both count. */
const SPANSION: readonly Rule[] = [
  ["s25[fs]l004a", "010212"],
  ["s25[fs]l008a", "010213"],
  ["s25[fs]l016a", "010214"],
  ["s25[fs]l032a", "010215"],
  ["s25[fs]l064a", "010216"],
  ["s25[fs]l032p", "0102154d00"],
  ["s25[fs]l064p", "0102164d00"],
  ["s25fl128p", "0120180300 0120180301"],
  ["s25fl129p", "0120184d00 0120184d01"],
  ["s25fl12[78]s", "0120184d00 0120184d0180"],
  ["s25fl256s", "0102194d00 0102194d01"],
  ["s25fl512s(?!-\\d+k)", "0102204d00"],
  ["s25fs128s", "0120184d0081 0120184d0181"],
  ["s25fs256s", "0102194d0081 0102194d0181"],
  ["s25fs512s", "0102204d0081"],
  ["s25fs256t", "342b190f08"],
  ["s25fl(?=0|128)#k", "ef40"],
  ["s25fl[12]#k", "0140"],
  ["s25fl#l", "0160"],
  ["s25hl#t", "342a"],
  ["s25hs(?!256)#t", "342b"],
  ["s28hl#t", "345a"],
  ["s28hs#t", "345b"],
];

const SST: readonly Rule[] = [
  ["sst25[vp]f020b", "bf258c"],
  ["sst25[vp]f040b", "bf258d"],
  ["sst25[vp]f080b", "bf258e"],
  ["sst25vf016b", "bf2541"],
  ["sst25vf032b", "bf254a"],
  ["sst25vf064c", "bf254b"],
  ["le25u20a", "620612"],
  ["sst25pf040c|le25u40c", "620613"],
  ["sst25wf(?=020a|0[48]0b)#", "6216"],
  ["sst25wf512(?![a-z\\d])", "bf2501"],
  ["sst25wf#(?![a-z])", "bf250"],
  ["sst26vf#b", "bf264"],
  ["sst26wf016b", "bf2651"],
  ["sst26wf032(?![a-z\\d])", "bf2622"],
  ["sst26wf064c", "bf2653"],
  // These have no JEDEC ID, or another than the B that followed them.
  ["sst25vf\\d{3}a?(?![a-z\\d])|sst26vf0(?:16|32)(?![a-z\\d])", ""],
];

const OTHERS: readonly Rule[] = [
  ["en25q32(?![a-z\\d])", "1c3316"],
  ["en25q#", "1c30"],
  ["en25qh#", "1c70"],
  ["en25f#", "1c31"],
  ["en25s#", "1c38"],
  ["a25l512", "373010"],
  ["a25l(?=0\\d\\d)#", "3730"],
  ["(?:q[bh])?25f160s33b", "898911"],
  ["(?:q[bh])?25f320s33b", "898912"],
  ["(?:q[bh])?25f640s33b", "898913"],
];

/** In Infineon's names, B is for 3 V and V for 1.8 V. */
const FRAM: readonly Rule[] = [
  ["fm25vn?01(?!\\d)", "7f7f7f7f7f7fc221"],
  ["fm25vn?02(?!\\d)", "7f7f7f7f7f7fc222"],
  ["fm25vn?05(?!\\d)", "7f7f7f7f7f7fc223"],
  ["fm25vn?10(?!\\d)", "7f7f7f7f7f7fc224"],
  ["cy15[bv]102qn", "7f7f7f7f7f7fc22a"],
  ["cy15[bv]104qn", "7f7f7f7f7f7fc22c"],
  ["cy15[bv]108qn", "7f7f7f7f7f7fc22e"],
  ["cy15[bv]116qn", "7f7f7f7f7f7fc230"],
  ["mb85rs64(?![tv])", ""],
];

/** How the makers write each density, in Mbit. 512 Kbit parts that are called 512 have rules of their own. */
const DENSITIES: readonly (readonly [mbit: number, spellings: string])[] = [
  [0.5, "005 05 06"],
  [1, "010 011 01 10 11"],
  [2, "020 021 02 20 21"],
  [4, "004 040 041 04 40 41"],
  [8, "008 080 081 08 80 81"],
  [16, "016 161 16"],
  [32, "032 321 32 33"],
  [64, "064 641 64"],
  [128, "128 127 12"],
  [256, "256 255 257 25"],
  [512, "512 51"],
  [1024, "01g 1g 00a"],
  [2048, "02g 2g"],
];

const SIZES = new Map(
  DENSITIES.flatMap(([mbit, spellings]) => spellings.split(" ").map((text) => [text, mbit * 2 ** 17] as const)),
);

/** Only Winbond's RV parts shorten 128, 256 and 512 to two digits. */
const densityPattern = `(${[...SIZES.keys()]
  .sort((a, b) => b.length - a.length)
  .map((text) => (["12", "25", "51"].includes(text) ? `${text}(?=rv|pw)` : text))
  .join("|")})`;

const RULES = [WINBOND, GIGADEVICE, MACRONIX, W25Q_COMPATIBLE, ISSI, ADESTO, MICRON, SPANSION, SST, OTHERS, FRAM]
  .flat()
  .map(([pattern, ids]) => {
    // Only Macronix goes on with digits after the density.
    const density = pattern.startsWith("mx") ? densityPattern : `${densityPattern}(?!\\d)`;
    return { pattern: new RegExp(`^(?:${pattern.replace("#", density)})`), ids: ids.split(" ").filter(Boolean) };
  });

/** Small packages leave off the maker's letters. These are the top markings that only one maker can have printed. */
const TOP_MARKINGS: readonly (readonly [RegExp, string])[] = [
  [/^25q\d+(?:[bcdfjnper][vw]|[bcd]l|v[sf])|^25x\d|^25m512/, "w"],
  [/^25(?:q|b|d|[lwv][qdeb])\d+[b-e][a-z][ije]g/, "gd"],
  [/^25[qd]\d+[a-e]s[a-z]ig/, "by"],
  [/^25[lvur]\d{4}|^25[lv]512[a-z]|^66[lu]\d/, "mx"],
  [/^2[56][vwp]f\d/, "sst"],
  [/^2[56](?:d[fnlq]|x[ev]|s[fl])\d|^45db\d/, "at"],
  [/^25[lw]p\d/, "is"],
  [/^25p[xe]\d|^25p\d+v[p6]/, "m"],
  [/^25q\d+a-?\d[13]/, "n"],
  [/^25qh\d+[cd]/, "xm"],
  [/^f[ls]\d{3}[a-z]/, "s25"],
  [/^25f[ls]\d{3}[aklps]/, "s"],
];

/** What a marking says of a chip. */
export interface Marked {
  /** With `sizeBytes`, the starts of the IDs that it can have; without, the IDs themselves. */
  readonly ids: readonly string[];
  readonly sizeBytes: number | undefined;
}

/** Reads an order code or a top marking, in lower case and with `-` for any gap. `undefined` if no rule knows it. */
export function readMarking(text: string): Marked | undefined {
  const maker = TOP_MARKINGS.find(([pattern]) => pattern.test(text))?.[1] ?? "";
  // PCT sells SST's parts, and Macronix its own as KH too.
  const code = (maker + text).replace(/^kh25/, "mx25").replace(/^pct2/, "sst2");
  for (const { pattern, ids } of RULES) {
    const match = pattern.exec(code);
    if (match) return { ids, sizeBytes: SIZES.get(match[1]) };
  }
  return undefined;
}
