import { parseSource } from "../modbus/source.js";
import type { SourceKind } from "../source.js";

/** A SunSpec device on Modbus, or a dump of one. */
export const sunspec: SourceKind = {
  claims: (address) => /^(tcp|rtu|rtu\+tcp):/i.test(address),
  resolve(address, folder) {
    const source = parseSource(address, folder);
    return source.kind === "dump" ? source.path : address;
  },
  async open(address, buses, options) {
    const { SunSpecReader } = await import("./reader.js");
    return new SunSpecReader(buses.unit(parseSource(address)), options);
  },
};
