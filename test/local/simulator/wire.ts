import { once } from "node:events";
import { connect } from "node:net";
import ModbusRTU from "modbus-serial";
import { expect, onTestFinished } from "vitest";
import { createDevice, serve } from "../../../local/simulator/index.js";

export async function served(source = "evault", { faults, framing, ...options } = {}) {
  const device = createDevice(source, options);
  const server = await serve({ units: { 1: device }, faults, framing });
  onTestFinished(() => server.close());
  return { device, server };
}

/** A served device, and a client that is not ours. A refusal comes back as its exception code. */
export async function withClient(source, options) {
  const { device, server } = await served(source, options);
  const client = new ModbusRTU();
  await client.connectTCP("127.0.0.1", { port: server.port });
  onTestFinished(() => client.destroy(() => {}));
  const refusal = (error) => error.modbusCode ?? Promise.reject(error);
  const read = (address, count) =>
    client.readHoldingRegisters(address, count).then(({ data }) => data, refusal);
  const write = (address, value) =>
    (Array.isArray(value)
      ? client.writeRegisters(address, value)
      : client.writeRegister(address, value)
    ).then(() => "ok", refusal);
  /** The address of a point, such as `at(802, "SoC")`. */
  const at = (id, name, { instance = 0, repeat = 0 } = {}) => {
    const model = device.map.withId(id)[instance];
    return model.address + model.slot(name, repeat).offset;
  };
  return { device, server, client, read, write, at };
}

/** A bare socket that speaks hexadecimal. */
export async function bareSocket({ port }) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true, allowHalfOpen: true });
  onTestFinished(() => socket.destroy());
  const wire = { socket, received: "", ended: undefined };
  socket.on("data", (chunk) => (wire.received += chunk.toString("hex")));
  socket.on("error", ({ code }) => (wire.ended = code)).on("end", () => (wire.ended ??= "end"));
  await once(socket, "connect").catch(() => {});
  wire.send = (hex) => socket.write(Buffer.from(hex.replaceAll(" ", ""), "hex"));
  wire.receives = (hex) => expect.poll(() => wire.received).toBe(hex.replaceAll(" ", ""));
  return wire;
}

/** Reads the marker over TCP, as transaction `id`. */
export const ask = (id, unit = 1) => `000${id} 0000 0006 0${unit} 03 9c40 0002`;
export const marker = (id, unit = 1) => `000${id} 0000 0007 0${unit} 03 04 5375 6e53`;
