import { createRequire, Module } from "node:module";
import type { Socket } from "node:net";
import type { ModbusRTU } from "modbus-serial/ModbusRTU.js";

export type Client = ModbusRTU & { on: (event: "error", listener: () => void) => void };

interface Library {
  new (port: object): Client;
  TcpPort: new (options: { socket: Socket }) => object;
}

/** Its index loads these, and with them the native serial binding, which a TCP device has no use for. */
const UNUSED = ["modbus-serial/ports/rtubufferedport.js", "modbus-serial/servers/serverserial.js"];

function skipUnused(): void {
  const require = createRequire(import.meta.url);
  for (const name of UNUSED) {
    try {
      const path = require.resolve(name);
      require.cache[path] ??= Object.assign(new Module(path), { loaded: true });
    } catch {
      // In a bundle there is no such file to skip.
    }
  }
}

export async function loadLibrary(): Promise<Library> {
  skipUnused();
  return (await import("modbus-serial")).default as unknown as Library;
}
