/** The requests that a charger may send. Strict validation would turn working chargers away. */
import { createRPCError } from "ocpp-rpc";
import { objectOr, parseObject } from "../../../../common/json.js";
import { compact, round } from "../../../../common/numbers.js";
import { capacity, CONNECTOR_STATUSES } from "../../../../protocol/charger-head.js";
import { connectorOf, eventTime, type Handler, momentOf } from "./call.js";
import { statusEvents, swapEvent } from "./events.js";
import { nameOf, numberOf, quoted, textOf } from "./fields.js";
import { meterValues } from "./meter-values.js";
import { authorize, startTransaction, stopTransaction } from "./transaction-handlers.js";

export const CHARGER_HEARTBEAT_SECONDS = 30;

/** Plain ASCII, so that its size in the shadow is bounded. */
const codeIn = (value: unknown): string | undefined =>
  textOf(value, 36)?.replace(/[^\w:.-]/g, "") || undefined;

const bootNotification: Handler = ({ params, station, now, changed }) => {
  const info = compact({
    vendor: textOf(params.chargePointVendor),
    model: textOf(params.chargePointModel),
    serial: textOf(params.chargePointSerialNumber) ?? textOf(params.chargeBoxSerialNumber),
    firmware: textOf(params.firmwareVersion),
  });
  const was = station.booted(info);
  // Its clock may have gone back.
  for (const { state } of station.outlets.values()) state.statusAt = undefined;
  changed(...(was ? [swapEvent(was, info, now)] : []));
  return {
    status: "Accepted",
    currentTime: new Date(now).toISOString(),
    interval: CHARGER_HEARTBEAT_SECONDS,
  };
};

const statusNotification: Handler = (call) => {
  const { params, station } = call;
  const connector = connectorOf(call);
  const status = CONNECTOR_STATUSES.find((known) => known.toLowerCase() === nameOf(params.status));
  if (!status)
    call.warn("status", `skipped the status ${quoted(params.status)}, which OCPP 1.6 does not have`);
  if (!connector || !status) return {};

  const outlet = station.outlet(connector);
  const moment = momentOf(call, params.timestamp);
  const before = { ...outlet.state };
  if (outlet.hasNewerStatus(moment)) {
    if (status !== before.status) call.doubtStatus();
    return {};
  }
  outlet.setStatus(status, moment);
  outlet.state.error = nameOf(params.errorCode) === "noerror" ? undefined : codeIn(params.errorCode);
  if (status === before.status && outlet.state.error === before.error) return {};

  if (status !== before.status && before.status)
    station.outlets.get("0")?.live.endFlow(status === "Charging");
  const reason =
    [textOf(params.vendorErrorCode), textOf(params.info)].filter(Boolean).join(": ") || undefined;
  call.changed(...statusEvents(connector, [before, outlet.state], eventTime(moment), reason));
  return {};
};

/** OCPP 1.6 has no field for what ISO 15118 learns from a vehicle, so there is one message of Sunbridge's own. */
const dataTransfer: Handler = (call) => {
  const { params, station } = call;
  if (nameOf(params.vendorId) !== "sunbridge") return { status: "UnknownVendorId" };
  if (nameOf(params.messageId) !== "vehicle") return { status: "UnknownMessageId" };
  const data = objectOr(typeof params.data === "string" ? parseObject(params.data) : params.data);
  const session = station.outlets.get(connectorOf(call, data.connectorId ?? null) ?? "")?.state.session;
  const told = compact({
    vehicleId: codeIn(data.id),
    capacityWh: round(capacity(numberOf(data.capacityWh))),
  });
  if (!session || Object.keys(told).length === 0) return { status: "Rejected" };
  Object.assign(session, told);
  call.changed();
  return { status: "Accepted" };
};

const handlers = new Map<string, Handler>(
  Object.entries({
    authorize,
    bootnotification: bootNotification,
    datatransfer: dataTransfer,
    diagnosticsstatusnotification: () => ({}),
    firmwarestatusnotification: () => ({}),
    heartbeat: ({ now }) => ({ currentTime: new Date(now).toISOString() }),
    metervalues: meterValues,
    securityeventnotification: () => ({}),
    starttransaction: startTransaction,
    statusnotification: statusNotification,
    stoptransaction: stopTransaction,
  } satisfies Record<string, Handler>),
);

/** Throws the OCPP error for any other action. */
export function handlerFor(action: unknown): Handler {
  const handler = handlers.get(nameOf(action) ?? "");
  if (handler) return handler;
  throw createRPCError("NotImplemented", `${quoted(action)} is not implemented`, {}) as Error;
}
