import type { Dump } from "./dump.js";
import { ModbusException } from "./errors.js";
import type { Link } from "./link.js";

/** Answers from a dump as its device would, but takes no writes. */
export function dumpLink({ blocks }: Dump): Link {
  const held = new Map(
    blocks.flatMap(({ address, registers }) => registers.map((value, at) => [address + at, value] as const)),
  );
  return {
    isOpen: true,
    send(source, request) {
      const { address } = request;
      if (request.function !== 3) return Promise.reject(new ModbusException(source, 1, address));
      const registers = Array.from({ length: request.count }, (_, at) => held.get(address + at));
      return registers.every((value) => value !== undefined)
        ? Promise.resolve(registers)
        : Promise.reject(new ModbusException(source, 2, address));
    },
    close: () => Promise.resolve(),
  };
}
