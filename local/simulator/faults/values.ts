/** Faults in what points read. */
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import { pointTypes } from "../../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue } from "../../../shadow-sunspec/document.js";
import type { RegisterMap } from "../register-map.js";
import type { ActiveFaults } from "./table.js";

const INVERTER_IDS = [101, 102, 103, 111, 112, 113];
const INVERTER_FAULT = 7;
const PAD_JUNK = 0x5a5a;

function faultyEnergy(raw: number, faults: ActiveFaults): number {
  if (faults.zeroEnergy) return 0;
  if (faults.spike) return 4_000_000_000;
  if (faults.negativeEnergy) return -raw;
  const step = faults.coarseEnergy || 1;
  return Math.max(1, Math.floor(raw / step) * step - (faults.backwardEnergy ?? 0));
}

function faultyText(name: string, raw: string, faults: ActiveFaults): string {
  const text = faults.newFirmware && name === "Vr" ? `${raw}-new` : raw;
  if (faults.controlCharacters) return `\x1b[2J${text}\r\n\x07\u009b!`;
  // U+FFFD is stored as the byte 0xFF.
  return faults.junkStrings ? `${text}${name === "Opt" ? "\uFFFD" : ""}  \0\uFFFDjunk` : text;
}

function faultyValue(id: number, slot: Slot, raw: RawValue, faults: ActiveFaults, nth: number): RawValue {
  const { name, point, sf } = slot;
  const { notImplemented } = pointTypes[point.type];
  if (faults.zeroFrame && INVERTER_IDS.includes(id)) return name === "St" ? INVERTER_FAULT : 0;
  if (name === faults.missingScale || name === faults.notImplemented) return notImplemented;
  if (name === faults.zeroPoint) return point.type === "ipv6addr" || point.type === "eui48" ? raw : 0;
  if (point.type === "pad") return faults.junkStrings ? PAD_JUNK : raw;
  if (point.type === "sunssf" && name === faults.wildScale) return 42;
  if (raw === notImplemented) return raw;
  if (typeof raw === "string") return point.type === "string" ? faultyText(name, raw, faults) : raw;

  let value = raw;
  if (point.type.startsWith("acc")) value = faultyEnergy(value, faults);
  if (faults.spike && (name === "W" || name === "DCW")) value = 32767;
  if (faults.newFirmware && id === 802 && (name === "W" || name === "A")) value = -value;
  if (faults.shiftingScale === undefined || nth % 2 === 0) return value;
  if (point.type === "sunssf" && name === faults.shiftingScale) return value + 1;
  return sf === faults.shiftingScale ? Math.round(value / 10) : value;
}

/** The image as the device's `nth` request finds it. */
export function faultyImage(map: RegisterMap, faults: ActiveFaults, nth: number): Int32Array {
  const image = map.snapshot();
  for (const { id, address, slots } of map.models) {
    for (const slot of slots) {
      const { size, type } = slot.point;
      const at = address + slot.offset - map.base;
      const raw = pointTypes[type].decode(image, at, size);
      const value = faultyValue(id, slot, raw, faults, nth);
      if (value !== raw) image.set(pointTypes[type].encode(value, size), at);
    }
  }
  return image;
}
