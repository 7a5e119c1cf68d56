import type { SerialPort } from "serialport";
import { messageOf, SunbridgeError } from "../../../common/error.js";
import { rtu } from "./framing.js";
import { type Bus, Line } from "./line.js";

/** Opens a serial port or pseudo-terminal. */
export async function openPort(
  path: string,
  baudRate: number,
): Promise<{ port: SerialPort; close: () => Promise<void> }> {
  try {
    // Optional and native, so it is loaded only when it is needed.
    const { SerialPort } = await import("serialport");
    const port = new SerialPort({ path, baudRate, autoOpen: false });
    await new Promise<void>((resolve, reject) => port.open((error) => (error ? reject(error) : resolve())));
    // An unplugged line is silent, as it would be for a real device.
    port.on("error", () => undefined);
    return { port, close: () => new Promise((resolve) => port.close(() => resolve())) };
  } catch (cause) {
    const problem = `cannot open the serial port ${path} (${messageOf(cause).split("\n")[0]})`;
    throw new SunbridgeError("SERIAL_FAILED", problem, "Check the path, and that nothing else has it open", {
      cause,
    });
  }
}

/** Answers RTU, and returns the way to close the port. */
export async function openSerial(bus: Bus, path: string, baudRate: number): Promise<() => Promise<void>> {
  const { port, close } = await openPort(path, baudRate);
  const line = new Line(bus, rtu, { send: (bytes) => port.isOpen && port.write(bytes) });
  port.on("data", (chunk: Buffer) => line.receive(chunk));
  return close;
}
