/** A three-phase DSMR 5 meter. It shares no code with the agent's parser, so that each checks the other. */
import { createCipheriv } from "node:crypto";
import { type Random, seededRandom } from "../simulator/presets/plant.js";

/** The house has solar panels on L1, whose output swings with this period. */
const SWING_SECONDS = 240;
const LOADS_W = [300, 450, 150];
const SOLAR_W = 2400;

/** CRC-16/ARC, as polynomial division of the bits in the order in which they are sent. */
function checksum(text: string): string {
  let remainder = 0;
  for (const byte of Buffer.from(text, "latin1"))
    for (let bit = 0; bit < 8; bit++)
      remainder = ((remainder << 1) ^ (((remainder >> 15) ^ (byte >> bit)) & 1 ? 0x8005 : 0)) & 0xffff;
  const reflected = [...remainder.toString(2).padStart(16, "0")].reverse().join("");
  return parseInt(reflected, 2).toString(16).toUpperCase().padStart(4, "0");
}

const fixed = (value: number, width: number, decimals: number): string =>
  value.toFixed(decimals).padStart(width, "0");
const kW = (watts: number): string => `${fixed(Math.max(0, watts) / 1000, 6, 3)}*kW`;
const kWh = (Wh: number): string => `${fixed(Math.floor(Wh) / 1000, 10, 3)}*kWh`;

export class SimulatedMeter {
  /** Positive is import. */
  phases: { W: number; V: number }[] = [];
  /** Tariff 1 stands still, and tariff 2 counts. */
  readonly importWh: [number, number] = [4_210_000, 3_120_500];
  readonly exportWh: [number, number] = [910_000, 2_040_250];
  private readonly random: Random;
  private seconds = 0;

  constructor(private readonly seed = 1) {
    this.random = seededRandom(seed);
    this.advance(0);
  }

  get W(): number {
    return this.phases.reduce((total, { W }) => total + W, 0);
  }

  advance(seconds: number): void {
    (this.W > 0 ? this.importWh : this.exportWh)[1] += (Math.abs(this.W) * seconds) / 3600;
    this.seconds += seconds;
    const solar = (SOLAR_W * (1 - Math.cos((2 * Math.PI * this.seconds) / SWING_SECONDS))) / 2;
    this.phases = LOADS_W.map((load, at) => {
      const W = Math.round(load * (1 + this.random() / 5) - (at === 0 ? solar : 0));
      return { W, V: Math.round(2310 - W / 80 + 5 * this.random()) / 10 };
    });
  }

  /** Its clock began in 2000, like that of a meter that was never set. */
  telegram(): Buffer {
    const time = new Date(Date.UTC(2000, 0, 1, 0, 0, this.seconds)).toISOString().replace(/\D/g, "");
    const id = Buffer.from(`SIM${String(this.seed).padStart(14, "0")}`).toString("hex");
    const lines = [
      "/SIM5\\SUNBRIDGE",
      "",
      "1-3:0.2.8(50)",
      `0-0:1.0.0(${time.slice(2, 14)}W)`,
      `0-0:96.1.1(${id.toUpperCase()})`,
      ...this.importWh.map((Wh, at) => `1-0:1.8.${at + 1}(${kWh(Wh)})`),
      ...this.exportWh.map((Wh, at) => `1-0:2.8.${at + 1}(${kWh(Wh)})`),
      "0-0:96.14.0(0002)",
      `1-0:1.7.0(${kW(this.W)})`,
      `1-0:2.7.0(${kW(-this.W)})`,
      "0-0:96.13.0()",
      ...this.phases.flatMap(({ W, V }, at) => [
        `1-0:${32 + 20 * at}.7.0(${fixed(V, 5, 1)}*V)`,
        `1-0:${31 + 20 * at}.7.0(${fixed(Math.abs(W) / V, 3, 0)}*A)`,
        `1-0:${21 + 20 * at}.7.0(${kW(W)})`,
        `1-0:${22 + 20 * at}.7.0(${kW(-W)})`,
      ]),
      "!",
    ].join("\r\n");
    return Buffer.from(`${lines}${checksum(lines)}\r\n`, "latin1");
  }

  /** The telegram in a DLMS general-glo-ciphering frame, under a key of zeros. */
  encrypted(): Buffer {
    const [title, counter, length] = [Buffer.from("SIM00001"), Buffer.alloc(4), Buffer.alloc(2)];
    counter.writeUInt32BE(Math.floor(this.seconds));
    const cipher = createCipheriv("aes-128-gcm", Buffer.alloc(16), Buffer.concat([title, counter]), {
      authTagLength: 12,
    });
    const sealed = [cipher.update(this.telegram()), cipher.final(), cipher.getAuthTag()];
    const body = Buffer.concat([Buffer.of(0x30), counter, ...sealed]);
    length.writeUInt16BE(body.length);
    return Buffer.concat([Buffer.of(0xdb, 8), title, Buffer.of(0x82), length, body]);
  }
}
