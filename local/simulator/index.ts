export type { AlarmOptions } from "./alarms.js";
export { createDevice, type DeviceOptions, type DeviceSource, type SimulatedDevice } from "./device.js";
export type { Faults } from "./faults/table.js";
export { type PresetName, presetNames } from "./presets/index.js";
export { serve, type ServeOptions, type Simulator } from "./server/serve.js";
