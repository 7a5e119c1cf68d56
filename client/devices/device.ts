import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DerData } from "../../protocol/der-data.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { ParsedHead } from "../../protocol/parse-head.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { Models, ScaleFactors } from "../../shadow-sunspec/document.js";
import { modelsOf, type TypedModel, type TypedModelId } from "../../shadow-sunspec/values/typed.js";
import { type NamedValue, namedValues } from "../../shadow-sunspec/values/values.js";
import { toDerData } from "../../telemetry/sourceful/from-reading.js";
import type { Freshness } from "./freshness.js";

export interface GetOptions {
  /** How old the client's copy of strings, modules and cells may be. The rest is always read anew. Default: 30. */
  maxAgeSeconds?: number;
  /** Reads no parts, so it costs two shadows on any device. `complete` is then false if the device has parts. */
  headOnly?: boolean;
  /** By model id, for a document from other firmware that has none. A missing one is never guessed. */
  scaleFactors?: Record<number, ScaleFactors>;
}

/** A SunSpec device as last reported. Check `status` before acting on the values. */
export interface Device extends DeviceAddress, Freshness {
  address: string;
  timestamp: number;
  ageMs: number;
  /** The reading as Sourceful telemetry, in which positive is always into the battery. */
  der: DerData;
  /** Every model, in real units, with names for enums and bits; null where not known. Signs are the device's own. */
  models: Models<NamedValue>;
  /** The first model with this id, or a later one, with its points typed by name. */
  model<Id extends TypedModelId>(id: Id, index?: number): TypedModel<Id, NamedValue> | undefined;
  /** Absent where the controller's config allows no dispatch. */
  dispatch?: DispatchStatus;
  /** The raw document, with its scale factors and the keys beside them. */
  reported: ParsedHead;
  /** False while some of the device's shadows are missing or unreadable. Their models are left out. */
  complete: boolean;
}

export interface Snapshot {
  reported: ParsedHead;
  freshness: Freshness;
  complete: boolean;
}

export function deviceFrom(address: DeviceAddress, snapshot: Snapshot, catalogue?: Catalogue): Device {
  const { reported, freshness, complete } = snapshot;
  const { timestamp = reported.ts, ageMs = 0 } = freshness;
  const { models } = namedValues(reported, catalogue);
  return {
    address: formatAddress(address),
    ...address,
    ...freshness,
    timestamp,
    ageMs,
    der: toDerData({ ...reported, ts: timestamp }),
    models,
    model: (id, index = 0) => modelsOf({ models }, id)[index],
    ...(reported.dispatch && { dispatch: reported.dispatch }),
    reported,
    complete,
  };
}
