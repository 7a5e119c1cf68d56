import { join } from "node:path";
import { Faults } from "../../../../device/host/log.js";
import { StateFile } from "../../../../device/host/state-file.js";
import { handlerFor } from "../../../../device/sources/ocpp/messages/handlers.js";
import { Station } from "../../../../device/sources/ocpp/state/station.js";
import { toChargerData } from "../../../../telemetry/index.js";
import { scratchFolder } from "../../../support/processes.js";

export const MINUTE = 60_000;
export const power = (value) => ({ measurand: "Power.Active.Import", value: String(value) });
export const energy = (value) => ({ value: String(value) });

/** A charger's messages, handed straight to the handlers. The test moves `now`; `ago` is in minutes. */
export function desk(path = join(scratchFolder(), "state.json")) {
  let state;
  const stamp = (ago = 0) => new Date(it.now - it.clockBehindMs - ago * MINUTE).toISOString();
  const it = {
    now: Date.UTC(2026, 2, 14),
    clockBehindMs: 0,
    events: [],
    warnings: [],
    doubts: 0,
    restart({ save = true } = {}) {
      if (save) state?.save();
      state = new StateFile(path, "state", new Faults({ warn() {}, info() {} }));
      it.station = new Station("CP1", state);
      it.station.connected();
    },
    pass: (minutes) => void (it.now += minutes * MINUTE),
    call: (action, params) =>
      handlerFor(action)({
        params,
        station: it.station,
        now: it.now,
        tags: [],
        warn: (_, message) => it.warnings.push(message),
        changed: (...events) => it.events.push(...events),
        doubtStatus: () => it.doubts++,
      }),
    status: (status, { ago, ...more } = {}) =>
      it.call("StatusNotification", {
        connectorId: 1,
        status,
        errorCode: "NoError",
        timestamp: stamp(ago),
        ...more,
      }),
    start: (meterStart, { ago, ...more } = {}) =>
      it.call("StartTransaction", { connectorId: 1, idTag: "A", meterStart, timestamp: stamp(ago), ...more })
        .transactionId,
    stop: (transactionId, meterStop, { ago, ...more } = {}) =>
      it.call("StopTransaction", { transactionId, meterStop, timestamp: stamp(ago), ...more }),
    meter: (transactionId, sampledValue, { ago, ...more } = {}) =>
      it.call("MeterValues", {
        connectorId: 1,
        transactionId,
        meterValue: [{ timestamp: stamp(ago), sampledValue }],
        ...more,
      }),
    /** A car arrives and starts to charge. */
    arrive(meterStart, more) {
      it.status("Preparing");
      const id = it.start(meterStart, more);
      it.status("Charging");
      it.pass(1);
      return id;
    },
    head: () => ({
      format: 1,
      ts: it.now,
      info: it.station.info,
      connectors: it.station.connectors(it.now, 3 * MINUTE),
    }),
    der: () => toChargerData(it.head()),
    session: () => it.head().connectors[1].session,
  };
  it.restart();
  return it;
}
