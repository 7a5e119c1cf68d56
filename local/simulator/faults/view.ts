/** A device's registers as one request finds them, faults included. */
import { ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ModbusException } from "../exception.js";
import { type RegisterMap, UNMAPPED } from "../register-map.js";
import { faultyShape, type Shape, trueShape } from "./shape.js";
import { type ActiveFaults, type FaultName, mapFaultNames, valueFaultNames } from "./table.js";
import { faultyImage } from "./values.js";

const anyOf = (names: FaultName[], faults: ActiveFaults): boolean =>
  names.some((name) => faults[name] !== undefined);

const shapeOf = (map: RegisterMap, faults: ActiveFaults): Shape =>
  anyOf(mapFaultNames, faults) ? faultyShape(map, faults) : trueShape(map);

function isRefused(map: RegisterMap, shape: Shape, faults: ActiveFaults, addresses: number[]): boolean {
  const [first = 0, last = 0] = [addresses[0], addresses.at(-1)];
  const insidePoint = (address: number): boolean => {
    const source = shape.sourceAt(address);
    const found = typeof source === "number" ? map.pointAt(source) : undefined;
    return !!found && found.model.address + found.slot.offset !== source;
  };
  if (addresses.length > (faults.maxRead ?? Infinity)) return true;
  if (addresses.includes(faults.unreadableRegister ?? -1)) return true;
  if (faults.wholePoints && (insidePoint(first) || insidePoint(last + 1))) return true;
  if (faults.noSpanning && shape.modelAt(first) !== shape.modelAt(last)) {
    // The marker may be read together with the first header.
    if (shape.modelAt(first) !== undefined || addresses.length > 4) return true;
  }
  if (faults.unreadableModel === undefined) return false;
  const holes = map.withId(faults.unreadableModel).map(({ address, length }) => address + (length >> 1));
  return addresses.some((address) => holes.includes(shape.sourceAt(address) as number));
}

/** Undefined when the device refuses the read. */
export function readRegisters(
  map: RegisterMap,
  faults: ActiveFaults,
  { fn, address, count }: { fn: number; address: number; count: number },
  nth: number,
): number[] | undefined {
  const table = fn === 4 ? map.inputs : 0;
  if (table === undefined) throw new ModbusException(ILLEGAL_FUNCTION, "no input registers");
  if (address + count > 0x10000) return undefined;
  const shape = shapeOf(map, faults);
  const addresses = Array.from({ length: count }, (_, at) => address + at + table);
  if (isRefused(map, shape, faults, addresses)) return undefined;
  const image = anyOf(valueFaultNames, faults) ? faultyImage(map, faults, nth) : undefined;
  const registers = addresses.map((served) => {
    const source = shape.sourceAt(served);
    if (typeof source !== "number") return source?.constant ?? UNMAPPED;
    return (image ? image[source - map.base] : map.read(source, 1)?.[0]) ?? UNMAPPED;
  });
  return registers.includes(UNMAPPED) ? undefined : registers;
}

/** The device's own address for a write to a served one. */
export function writeAddress(map: RegisterMap, faults: ActiveFaults, address: number): number {
  const source = shapeOf(map, faults).sourceAt(address);
  if (typeof source === "number") return source;
  throw new ModbusException(ILLEGAL_ADDRESS, `register ${address} is not writable`);
}
