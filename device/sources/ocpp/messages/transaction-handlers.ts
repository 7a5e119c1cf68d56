/** Whatever is wrong with one of these requests, it is answered: an error could stop a charge, or block a queue. */
import { isKnown, type Maybe, round } from "../../../../common/numbers.js";
import { wattHours } from "../../../../protocol/charger-head.js";
import { deliveredWh, SAME_METER_WH } from "../state/tally.js";
import { type Transaction, transactionId } from "../state/transactions.js";
import { type Call, connectorOf, eventTime, type Handler, momentOf } from "./call.js";
import { stateEvent, statusEvents } from "./events.js";
import { nameOf, numberOf, quoted, textOf, timeOf } from "./fields.js";
import { readSamples } from "./samples.js";

/** Autocharge: the tag is the address of the vehicle's charge controller. */
export const VEHICLE_TAG = /^VID:[\w:-]{1,32}$/i;

function idTagInfo({ tags, params, warn }: Call): { status: string } {
  const tag = nameOf(params.idTag);
  if (tags.length === 0 || tags.some((listed) => nameOf(listed) === tag)) return { status: "Accepted" };
  warn("idTag", `refused a tag ending in ${quoted(textOf(params.idTag)?.slice(-4))}, which ocpp.tags lacks`);
  return { status: "Invalid" };
}

function meterOf({ params, warn }: Call, field: "meterStart" | "meterStop"): Maybe {
  const wh = round(wattHours(numberOf(params[field])));
  if (!isKnown(wh)) warn(field, `skipped ${field}: ${quoted(params[field])} is not a possible value`);
  return wh;
}

export const authorize: Handler = (call) => ({ idTagInfo: idTagInfo(call) });

export const startTransaction: Handler = (call) => {
  const { params, station } = call;
  const connector = connectorOf(call);
  const startWh = meterOf(call, "meterStart");
  const tag = textOf(params.idTag);
  const request = [station.id, connector, tag, startWh, textOf(params.timestamp)];
  let id = transactionId(request);
  // Without a working clock, a new transaction can look just like one that is over.
  const startStamp = timeOf(params.timestamp);
  const isTimed = station.clock.tellsTime(startStamp);
  while (station.transaction(id)?.stopped && !isTimed) id = transactionId([id]);
  const answer = { transactionId: id, idTagInfo: idTagInfo(call) };
  if (!connector || connector === "0" || station.transaction(id)) return answer;

  const moment = momentOf(call, params.timestamp);
  const [outlet, main] = [station.outlet(connector), station.outlets.get("0")];
  if (!moment.late && Number(main?.state.importWh.wh) > Number(startWh) + SAME_METER_WH)
    outlet.state.ownMeter = true;
  const session = outlet.start(station.add({ id, connector, startWh, startStamp }), moment);
  if (session && tag && VEHICLE_TAG.test(tag)) session.vehicleId = tag.toUpperCase();
  call.changed(stateEvent(connector, "transaction", "Started", eventTime(moment)));
  return answer;
};

/** A charger that began offline may end with the id -1 or 0. That can be placed if only one transaction fits. */
function stoppedBy({ params, station }: Call): Transaction | undefined {
  const id = numberOf(params.transactionId) ?? 0;
  if (id > 0) return station.transaction(id);
  const stopWh = Number(numberOf(params.meterStop));
  const [only, another] = station.unfinished().filter(({ startWh }) => Number(startWh) <= stopWh);
  return another ? undefined : only;
}

export const stopTransaction: Handler = (call) => {
  const { params, station, now, warn } = call;
  const answer = { idTagInfo: { status: "Accepted" } };
  const transaction = stoppedBy(call);
  if (!transaction)
    warn("transactionId", `skipped the end of an unknown transaction, ${quoted(params.transactionId)}`);
  if (!transaction || transaction.stopped) return answer;

  const { id, connector } = transaction;
  const outlet = station.outlet(connector);
  const moment = momentOf(call, params.timestamp);
  const stopWh = meterOf(call, "meterStop");
  for (const sample of readSamples(params.transactionData, warn))
    outlet.measure(sample, { ...station.clock.place(sample.stamp, now), late: true }, transaction);
  // `meterStop` is of the same register as `meterStart`, whatever the samples between them count.
  if (transaction.counts === "zero") transaction.returned = true;
  transaction.stopped = true;
  outlet.measure({ measurands: {}, importWh: stopWh }, moment, transaction);
  if (outlet.state.session?.transaction === id) station.outlets.get("0")?.live.endFlow();
  const before = { ...outlet.state };
  outlet.stop(id, nameOf(params.reason) === "evdisconnected", moment);

  const value = deliveredWh(transaction, stopWh);
  const event = stateEvent(connector, "transaction", "Stopped", eventTime(moment));
  call.changed(
    { ...event, value, reason: textOf(params.reason) },
    ...statusEvents(connector, [before, outlet.state], event.timestamp),
  );
  return answer;
};
