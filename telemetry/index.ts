export {
  type ChargerHead,
  type Connector,
  parseChargerHead,
  type Session,
} from "../protocol/charger-head.js";
export { type BatteryData, type DerData, type MeterData, type PvData } from "../protocol/der-data.js";
export { type ChargerData, derDataJsonSchema, derDataSchema, parseDerData } from "../protocol/der-data.js";
export type { Derived, Reading, SignSettings } from "../protocol/derived.js";
export { deviceEventSchema } from "../protocol/event-schema.js";
export type { DeviceEvent } from "../protocol/events.js";
export type { Head, Ratings } from "../protocol/head.js";
export { telemetryTopic, type TelemetryKind } from "../protocol/names.js";
export { parseHead, type ParsedHead } from "../protocol/parse-head.js";
export { explainSigns } from "./measure/explain.js";
export { type OcfRepresentation, type OcfResources, type OcfType, toOcf } from "./ocf/from-reading.js";
export { toChargerData, toConnectorData } from "./sourceful/from-charger.js";
export { toDerData } from "./sourceful/from-reading.js";
export { fromPostedDatasets, type PostedDatasets } from "./tel-inv/from-posted.js";
export { type TelInvMessage, type TelInvOptions, toTelInv } from "./tel-inv/from-reading.js";
export type { Vehicle } from "./vehicles/vehicles.js";
