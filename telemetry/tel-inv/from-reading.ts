/** An inverter's reading as a tel_inv message. */
import { compact, round } from "../../common/numbers.js";
import type { Reading } from "../../protocol/derived.js";
import type { Head } from "../../protocol/head.js";
import { type Flow, hasFlow } from "../measure/dc-inputs.js";
import { readGrid } from "../measure/grid.js";
import { measure } from "../measure/measure.js";
import {
  circuit,
  formatTime,
  formatZone,
  gridPhases,
  type TelInvCircuit,
  type TelInvMessage,
} from "./message.js";

export type { TelInvMessage };

export interface TelInvOptions {
  /** The thing. */
  sender: string;
  /** Becomes `inverter_id`. */
  device: string;
  /** In ms, UTC. */
  processedAt: number;
}

/** The device's own power stands in where there are no volts and amps to multiply. */
function batteryCircuit({ V, A, W }: Flow): TelInvCircuit {
  const product = circuit(V, A);
  return compact({ ...product, watts: product.watts ?? round(W, 3) });
}

/** Undefined if the device has no inverter. A device that is lost gives a message without measurements. */
export function toTelInv(
  head: Reading & Pick<Head, "link" | "utcOffsetMinutes">,
  { sender, device, processedAt }: TelInvOptions,
): TelInvMessage | undefined {
  const { inverters, pv, battery } = measure(head);
  if (!inverters[0]) return undefined;
  const lostAt = head.link?.reachable === false ? head.link.since : undefined;
  const live = lostAt === undefined;
  const inputs = pv?.inputs.slice(0, pv.inputs.findLastIndex(hasFlow) + 1) ?? [];
  const grid = readGrid(inverters[0]);
  return compact({
    inverter_id: device,
    pv: live ? inputs.map(({ V, A }) => circuit(V, A)) : [],
    battery: live && battery && hasFlow(battery) ? batteryCircuit(battery) : undefined,
    load: [],
    grid: live && grid.some(({ volts, amps }) => hasFlow({ V: volts, A: amps })) ? gridPhases(grid) : [],
    status: { bus_connect: live },
    sender,
    time_event: formatTime(lostAt ?? head.ts),
    time_zone: formatZone(head.utcOffsetMinutes ?? 0),
    time_processing: formatTime(processedAt),
  });
}
