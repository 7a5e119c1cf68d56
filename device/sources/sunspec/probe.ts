import { SunbridgeError } from "../../../common/error.js";
import { isRefusal } from "../modbus/errors.js";
import { ADDRESSES } from "../modbus/link.js";
import type { Priority } from "../modbus/queue.js";
import { nameOf } from "../modbus/source.js";
import type { ModbusUnit } from "../modbus/unit.js";
import type { Span } from "./read/plan.js";

/** Reads registers, or gives undefined if the device refuses. Being busy or silent is not refusing: those throw. */
export type Probe = (address: number, count: number) => Promise<number[] | undefined>;

/** Conclusions are drawn from a refusal, so it counts only if it comes twice. */
export const probeOf =
  (unit: ModbusUnit, priority: Priority): Probe =>
  async (address, count) => {
    for (let attempt = 0; attempt < 2; attempt++) {
      try {
        return await unit.read(address, count, priority);
      } catch (error) {
        if (!isRefusal(error)) throw error;
      }
    }
    return undefined;
  };

export const mapChanged = ({ source }: ModbusUnit): SunbridgeError =>
  new SunbridgeError(
    "MAP_CHANGED",
    `the SunSpec map of ${nameOf(source)} changed while it was in use`,
    "Try again once the device has settled",
  );

export const erratic = ({ source }: ModbusUnit, { start, end }: Span): SunbridgeError =>
  new SunbridgeError(
    "MODBUS_EXCEPTION",
    `${nameOf(source)} refuses addresses ${start % ADDRESSES} to ${(end - 1) % ADDRESSES} at some times and not at others`,
    "Slow the requests with gapMs, or shorten them with maxRead",
  );
