/** What a charger will send. It cannot be read like a device, so this supposes one, with three phases and one connector. */
import { jsonBytes } from "../../common/json.js";
import { sampleBatchSeconds } from "../../device/config/cadence.js";
import { type ChargerHead, PHASES } from "../../protocol/charger-head.js";
import { WIRE_FORMAT } from "../../protocol/head.js";
import { diff } from "../../shadow-sunspec/shadows/patch.js";
import { toChargerData } from "../../telemetry/sourceful/from-charger.js";
import { MONTH_SECONDS } from "./prices.js";
import {
  documentsBytesOf,
  ENVELOPE_BYTES,
  fleetRowsIn,
  type HeadCadence,
  type ShadowTraffic,
} from "./traffic.js";

export const CHARGING_HOURS = 3;

function charging(step: number): ChargerHead {
  const ts = Date.now() + step;
  const phases = PHASES.flatMap((phase): [string, number][] => [
    [`${phase}_V`, 230.5 + step],
    [`${phase}_A`, 15.5 + step],
    [`${phase}_W`, 3600 + step],
  ]);
  const session = { id: `1-${ts - step}`, since: 1e12, transaction: 1e9, importWh: 10_000 + step };
  const live = { W: 10_800 + step, importWh: 1e6 + step, offeredA: 16, ...Object.fromEntries(phases) };
  return {
    format: WIRE_FORMAT,
    ts,
    link: { reachable: true, since: 1e12 },
    info: { vendor: "A maker", model: "A model", serial: "0123456789", firmware: "1.2.3" },
    connectors: { 0: { status: "Available" }, 1: { status: "Charging", ...live, session } },
  };
}

/** While it is idle, only the heartbeat reports. */
export function chargerTraffic({
  reportSeconds,
  sampleSeconds,
  heartbeatSeconds,
}: HeadCadence): ShadowTraffic {
  const [before, after] = [charging(0), charging(1)];
  const busySeconds = (MONTH_SECONDS * CHARGING_HOURS) / 24;
  const whileBusy = (seconds: number): number => busySeconds / Math.min(seconds, heartbeatSeconds);
  const storedBytes = ENVELOPE_BYTES + jsonBytes(before);
  return {
    perMonth: whileBusy(reportSeconds) + (MONTH_SECONDS - busySeconds) / heartbeatSeconds,
    samples: {
      perMonth: whileBusy(sampleSeconds ?? reportSeconds) - whileBusy(reportSeconds),
      batchSeconds: (sampleBatchSeconds(heartbeatSeconds) * 24) / CHARGING_HOURS,
    },
    patchBytes: ENVELOPE_BYTES + jsonBytes(diff(before, after)),
    storedBytes,
    documentsBytes: documentsBytesOf(before, storedBytes),
    fleetRows:
      fleetRowsIn(busySeconds, Math.min(reportSeconds, heartbeatSeconds), heartbeatSeconds) +
      fleetRowsIn(MONTH_SECONDS - busySeconds, heartbeatSeconds, heartbeatSeconds),
    telemetry: { bytes: jsonBytes({ charger: toChargerData(before) }), messages: 1, ders: 1 },
  };
}
