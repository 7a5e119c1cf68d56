import { resolveSource } from "../modbus/source.js";
import type { SourceKind } from "../source.js";

/** A device on Modbus, or a dump of one: by SunSpec, a profile or both. */
export const sunspec: SourceKind = {
  claims: (address) => /^(tcp|rtu|rtu\+tcp):/i.test(address),
  resolve: resolveSource,
  open: async (address, buses, options) => (await import("./open.js")).openModbus(address, buses, options),
};
