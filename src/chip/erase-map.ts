import type { SectorMapTable, SfdpSectorMap } from "../sfdp/sector-map.js";
import { type EraseType, type Region, THREE_BYTE_LIMIT } from "./facts.js";
import type { Parameters } from "./parameters.js";
import { ENTER_4_BYTE, type Port, WRITE_ENABLE } from "./port.js";

/** Smallest first. The built-in sort would add 3 KiB to the firmware. */
function sortedBySize(types: readonly EraseType[]): EraseType[] {
  const sorted: EraseType[] = [];
  for (let count = 0; count < types.length; count++) {
    let at = count;
    for (; at > 0 && sorted[at - 1].sizeBytes > types[count].sizeBytes; at--) sorted[at] = sorted[at - 1];
    sorted[at] = types[count];
  }
  return sorted;
}

/** The registers of a second die lie beyond three address bytes, so 4-byte mode is borrowed to reach them. */
function detect(port: Port, table: SectorMapTable): number | undefined {
  const isFar = table.detection.some(
    ({ address, addressBytes }) => addressBytes === undefined && address >= THREE_BYTE_LIMIT,
  );
  if (!isFar || port.addressBytes === 4) return readConfiguration(port, table);
  port.command(WRITE_ENABLE);
  port.command(ENTER_4_BYTE);
  port.assumeAddressBytes(4);
  const id = readConfiguration(port, table);
  port.reset();
  port.assumeAddressBytes(3);
  return id;
}

/** Reads the bits of the live configuration's ID. A chip that reads FFh for all of them has not answered. */
function readConfiguration(port: Port, { detection }: SectorMapTable): number | undefined {
  let id = 0;
  let answered = false;
  for (const command of detection) {
    const { addressBytes = port.addressBytes, dummyCycles = port.chip.registerDummyCycles ?? 8 } = command;
    if (!port.bus.supports(port.operation(command.opcode, "in", addressBytes, dummyCycles))) return undefined;
    if (addressBytes > 0 && command.address >= 256 ** addressBytes) return undefined;
    const [value] = port.read(command.opcode, 1, addressBytes, command.address, dummyCycles);
    id = (id << 1) | (value & command.mask ? 1 : 0);
    answered ||= value !== 0xff;
  }
  return answered ? id : undefined;
}

/** The regions of a map, or `undefined` if they do not tile the chip. */
export function regionsOf(
  map: SfdpSectorMap,
  eraseTypes: readonly EraseType[],
  chipSize: number,
): Region[] | undefined {
  const regions: Region[] = [];
  let start = 0;
  for (const { sizeBytes, eraseTypeBits } of map.regions) {
    const types = eraseTypes.filter(({ type }) => type && eraseTypeBits & (1 << (type - 1)));
    const eraseSizes = sortedBySize(types).map((type) => type.sizeBytes);
    const unit = eraseSizes[0];
    if (sizeBytes < unit && (start % unit) + sizeBytes <= unit) regions.push({ sizeBytes, eraseSizes, overlaid: true });
    else if (start % unit === 0 && sizeBytes % unit === 0) regions.push({ sizeBytes, eraseSizes });
    else return undefined;
    start += sizeBytes;
  }
  return start === chipSize ? regions : undefined;
}

/**
 * With no trustworthy map, a small erase might clear a whole large sector. So only the largest is used, and read back.
 */
function keepLargestErase(chip: Parameters, reason: string): void {
  chip.eraseTypes = chip.eraseTypes.slice(-1);
  chip.verifyErase = true;
  chip.notes.push(`${reason}, so only the largest erase is used, and is read back`);
}

/**
 * Settles which erases work where. The configuration is the one that `port` reads from the chip; without a chip it is
 * `sectorMapId`, or else the table's first.
 */
export function settleEraseMap(chip: Parameters, port: Port | undefined, sectorMapId: number | undefined): void {
  const table = chip.sectorMapTable;
  const types = (chip.eraseTypes = sortedBySize(chip.eraseTypes));
  if (chip.sectorMap) return;
  if (table === undefined) {
    for (let index = 1; index < types.length; index++) {
      if (types[index].opcode === types[index - 1].opcode)
        return keepLargestErase(chip, "one opcode is listed for two erase sizes");
    }
    return;
  }
  if (!table) return keepLargestErase(chip, "the sector map is unusable");

  let id: number | undefined = sectorMapId ?? table.maps[0].id;
  if (port && table.detection.length > 0) id = detect(port, table);
  const isChosen = (map: SfdpSectorMap): boolean => map.id === id;
  if (id !== undefined && !table.maps.some(isChosen)) id = chip.toSectorMapId?.(id);
  const map = table.maps.find(isChosen);
  if (!map) return keepLargestErase(chip, "no sector map matches the chip's configuration");
  chip.sectorMapId = id;
  chip.sectorMap = regionsOf(map, types, chip.sizeBytes);
  if (!chip.sectorMap) keepLargestErase(chip, `sector map ${id} does not add up to the chip`);
}

/** The smallest size that erases exactly at each of its multiples from `start` up to `end`. */
export function eraseUnitOf(regions: readonly Region[], start: number, end: number): number {
  let unit = 1;
  let at = 0;
  for (const { sizeBytes, eraseSizes } of regions) {
    if (at < end && at + sizeBytes > start) unit = Math.max(unit, eraseSizes[0] ?? 1);
    at += sizeBytes;
  }
  return unit;
}

/** The typical time of an erase, for comparing it with one of another size. It is 0 if that is not known. */
export const msPerByte = ({ typicalMs, sizeBytes }: EraseType): number => (typicalMs ?? 0) / sizeBytes;
