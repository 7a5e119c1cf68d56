import { SunbridgeError } from "../../../common/error.js";
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import type { Block } from "../modbus/dump.js";
import { bodyOf } from "./scan/chain.js";
import type { ChainMap } from "./scan/map.js";

const MAX_WRITE = 123;

/** The registers that set a point. Throws unless the point is writable, and surely where the map says. */
export function encodeWrite(map: ChainMap, key: string, slot: Slot, value: RawValue): Block {
  const { point, name, offset } = slot;
  const model = map.models[Number(key)];
  const doubt = map.untrusted ?? (model?.problem && `model ${model.id} is odd: ${model.problem}`);
  if (doubt)
    throw new SunbridgeError(
      "MAP_UNTRUSTED",
      `${name} is not written, since ${doubt}`,
      "Use the maker's own tools",
    );
  const isMapped = model?.slots.some((own) => own.offset === offset && own.name === name);
  if (!model || !isMapped || !point.writable || point.size > MAX_WRITE)
    throw new SunbridgeError(
      "POINT_UNWRITABLE",
      `${name} of model key ${key} cannot be written`,
      "Name a writable point",
    );
  const type = pointTypes[point.type];
  if (!type.holds(value, point.size)) {
    const problem = `${name} is a ${point.type}, which cannot hold ${JSON.stringify(value)}`;
    throw new SunbridgeError("VALUE_INVALID", problem, "Give the raw register value");
  }
  return { address: bodyOf(model) + offset, registers: type.encode(value, point.size) };
}
