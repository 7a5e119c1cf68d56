import { isKnown } from "../../../../common/numbers.js";
import { LATE_MS, type Moment } from "../state/charger-clock.js";
import type { Transaction } from "../state/transactions.js";
import { type Call, connectorOf, type Handler } from "./call.js";
import { numberOf } from "./fields.js";
import { readSamples, type Sample } from "./samples.js";

/** A charger with one connector may meter its transactions as connector 0. */
function meteredAsMain({ station }: Call): string[] {
  const { session, ownMeter } = station.outlets.get("1")?.state ?? {};
  const isAlone = [...station.outlets.keys()].every((key) => Number(key) <= 1);
  return isAlone && !ownMeter && session?.transaction !== undefined ? ["1"] : [];
}

/** The transaction that the message names. One that is evidently running is taken up, even if it is unknown. */
function transactionOf(call: Call, connector: string, moment: Moment): Transaction | undefined {
  const { params, station } = call;
  const id = numberOf(params.transactionId) ?? 0;
  const known = station.transaction(id);
  const named = known ?? { id, connector };
  // Chargers send 0 or -1 for a transaction that has no id.
  const hasId = Number.isSafeInteger(id) && id > 0;
  const mayRun =
    hasId && !moment.late && !named.stopped && named.connector === connector && connector !== "0";
  if (!mayRun || !station.outlet(connector).adopt(named, moment)) return known;
  if (!known) station.add(named);
  call.changed();
  return named;
}

/** Values that all date from before their own transaction are not late: the meter keeps another time, such as local. */
function withoutImpossibleTimes({ params, station }: Call, samples: Sample[]): Sample[] {
  const transaction = station.transaction(numberOf(params.transactionId));
  if (transaction?.startStamp === undefined) return samples;
  if (Number(samples.at(-1)?.stamp) < transaction.startStamp - LATE_MS)
    return samples.map((sample) => ({ ...sample, stamp: undefined }));
  transaction.startStamp = undefined;
  return samples;
}

export const meterValues: Handler = (call) => {
  const { params, station, now, warn } = call;
  const connector = connectorOf(call);
  const samples = withoutImpossibleTimes(call, readSamples(params.meterValue, warn));
  const newest = samples.at(-1);
  if (!newest) warn("meterValue", "skipped a MeterValues that has no meterValue");
  if (!connector || !newest) return {};

  station.clock.observe(newest.stamp, now);
  const transaction = transactionOf(call, connector, station.clock.place(newest.stamp, now));
  const { state, live } = station.outlet(connector);
  const hadPower = isKnown(live.watts);
  const counted = transaction?.counts;
  if (connector !== "0" && isKnown(newest.importWh)) state.ownMeter = true;
  for (const key of connector === "0" ? ["0", ...meteredAsMain(call)] : [connector]) {
    // Connector 0 has no session, so only the end of a transaction means anything to it.
    const relevant = key !== "0" || transaction?.stopped ? transaction : undefined;
    for (const sample of samples)
      station.outlet(key).measure(sample, station.clock.place(sample.stamp, now), relevant);
  }
  // The first power after a change of status completes that news.
  const isFirstPower = !hadPower && isKnown(live.watts);
  if (isFirstPower || (!counted && transaction?.counts === "zero")) call.changed();
  return {};
};
