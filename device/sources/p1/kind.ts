import { parseMeterPort } from "../meter-port.js";
import type { SourceKind } from "../source.js";

/** A smart meter's P1 port, on a serial cable or a network dongle. */
export const p1: SourceKind = {
  claims: (address) => /^p1(\+[a-z]+)?:/i.test(address),
  resolve: (address) => parseMeterPort(address) && address,
  open: async (address, _, options) =>
    new (await import("./reader.js")).P1Reader(parseMeterPort(address), options),
};
