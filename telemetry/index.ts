export type { Derived, Reading, SignSettings } from "./derived.js";
export { parseHead, type ParsedHead } from "./head.js";
export { type BatteryData, type DerData, type MeterData, type PvData, toDerData } from "./sourceful.js";
export { derDataJsonSchema, derDataSchema, parseDerData } from "./sourceful-schema.js";
