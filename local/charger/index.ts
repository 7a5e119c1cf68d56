export { type ChargerOptions, SimulatedCharger } from "./charger.js";
export { type Quirk, QUIRKS } from "./quirks.js";
export type { Car } from "./socket.js";
