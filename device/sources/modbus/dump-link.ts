import { type Dump, hasInputRegisters } from "./dump.js";
import { ModbusException } from "./errors.js";
import { INPUT_REGISTERS, type Link } from "./link.js";

/** Answers from a dump as its device would, but takes no writes. One that lists no input registers has one table. */
export function dumpLink(dump: Dump): Link {
  const inputs = hasInputRegisters(dump) ? INPUT_REGISTERS : 0;
  const held = new Map(
    dump.blocks.flatMap(({ address, registers }) =>
      registers.map((value, at) => [address + at, value] as const),
    ),
  );
  return {
    isOpen: true,
    send(source, request) {
      const { address } = request;
      if (!("count" in request)) return Promise.reject(new ModbusException(source, 1, address));
      const start = address + (request.function === 4 ? inputs : 0);
      const registers = Array.from({ length: request.count }, (_, at) => held.get(start + at));
      return registers.every((value) => value !== undefined)
        ? Promise.resolve(registers)
        : Promise.reject(new ModbusException(source, 2, address));
    },
    close: () => Promise.resolve(),
  };
}
