import { Checker } from "../../../../device/sources/p1/checker.js";
import { Framer } from "../../../../device/sources/p1/framer.js";

/** Ends the text with its CRC, by a table. */
export function signed(text) {
  const step = (crc) => (crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1);
  const entry = (byte) => Array.from({ length: 8 }).reduce(step, byte);
  const crc = Buffer.from(text, "latin1").reduce((crc, byte) => (crc >> 8) ^ entry((crc ^ byte) & 0xff), 0);
  return Buffer.from(`${text}${crc.toString(16).toUpperCase().padStart(4, "0")}\r\n`, "latin1");
}

export const body = (...lines) => ["/ABC5 TEST", "", ...lines, "!"].join("\r\n");
export const modern = (kW, id = "4142") =>
  signed(body("1-3:0.2.8(50)", `0-0:96.1.1(${id})`, `1-0:1.7.0(${kW}*kW)`, "1-0:1.8.0(000100.000*kWh)"));

export const OLD = `${body(
  "0-0:96.1.1(4142)",
  "1-0:1.8.1(00120.000*kWh)",
  "1-0:1.8.2(00030.000*kWh)",
  "1-0:2.8.1(00004.000*kWh)",
  "1-0:2.8.2(00005.000*kWh)",
  "1-0:1.7.0(0000.00*kW)",
  "1-0:2.7.0(0001.25*kW)",
  "0-1:24.3.0(200101000000)(08)(60)(1)(0-1:24.2.1)(m3)",
  "(00100.000)",
)}\r\n`;

export const withParity = (bytes, odd = 0) =>
  Buffer.from(bytes).map((byte) => byte | (((byte.toString(2).replaceAll("0", "").length + odd) % 2) << 7));

/** The values of each good telegram, and what is wrong with each other. */
export function hear(chunks, checker = new Checker()) {
  const framer = new Framer();
  return chunks
    .flatMap((chunk) => framer.push(Buffer.from(chunk, "latin1"), 0))
    .map((frame) => (frame.damage ? frame : checker.check(frame)))
    .map(({ damage, telegram }) => damage ?? telegram.values);
}

export const readings = (chunks) => hear(chunks).filter((heard) => typeof heard === "object");
