import { jsonBytes } from "../../common/json.js";
import type { Message } from "../../local/aws/iot/messages.js";
import { shadowTopic, sunspecShadow, telemetryTopic } from "../../protocol/names.js";
import { merge, type Patch } from "../../shadow-sunspec/shadows/patch.js";
import type { DerData } from "../../telemetry/index.js";
import { print, tell } from "../output.js";
import { BATTERY, THING } from "./names.js";

const COLUMNS = {
  time: 8,
  charge: 7,
  power: 8,
  "": 11,
  volts: 7,
  current: 8,
  temp: 7,
  "patch / whole document": 0,
};
const HEADING_EVERY = 25;

const row = (cells: string[]): string =>
  Object.values(COLUMNS)
    .map((width, at) => (at === 3 ? cells[at]?.padEnd(width) : cells[at]?.padStart(width)))
    .join(" ");

const amount = (value: number | undefined, digits: number, unit: string): string =>
  value === undefined ? "-" : `${value.toFixed(digits)} ${unit}`;

/** Prints each of the battery's readings beside the size of the patch that carried it, and `reminder` now and then. */
export function readingsTable(reminder: string): (message: Message) => void {
  const head = shadowTopic(THING, sunspecShadow(BATTERY));
  const patchBytes = new Map<unknown, number>();
  let whole: Patch = {};
  let rows = 0;

  function notePatch(topic: string, payload: Buffer): void {
    const { reported = {} } = (JSON.parse(payload.toString()) as { state: { reported?: Patch } }).state;
    whole = merge(whole, reported);
    if (topic === `${head}/update`) patchBytes.set(reported.ts, payload.length);
  }

  function printReading({ battery }: DerData): void {
    if (!battery) return;
    const { timestamp, W = 0, SoC_nom_fract: charge } = battery;
    const [sent = 0, wholeBytes] = [patchBytes.get(timestamp), jsonBytes({ state: { reported: whole } })];
    patchBytes.delete(timestamp);
    if (rows > 0 && rows % HEADING_EVERY === 0) tell(`\n${reminder}`);
    if (rows++ % HEADING_EVERY === 0)
      print(`\n${row(Object.keys(COLUMNS).map((name) => (name.includes("/") ? ` ${name}` : name)))}`);
    print(
      row([
        new Date(timestamp).toTimeString().slice(0, 8),
        amount(charge && charge * 100, 1, "%"),
        amount(battery.W, 0, "W"),
        W > 0 ? "charging" : W < 0 ? "discharging" : "",
        amount(battery.V, 1, "V"),
        amount(battery.A, 1, "A"),
        amount(battery.heatsink_C, 1, "°C"),
        `${String(sent).padStart(5)} B ${rows === 1 ? "(the first is the whole head)" : `/ ${wholeBytes} B`}`,
      ]),
    );
  }

  return ({ topic, payload, direction }) => {
    if (direction === "in" && topic.startsWith(head) && topic.endsWith("/update")) notePatch(topic, payload);
    if (direction === "cloud" && topic === telemetryTopic(THING, BATTERY, "der"))
      printReading(JSON.parse(payload.toString()) as DerData);
  };
}

/** Prints each `DERData` as the Lambda published it. */
export function jsonLines({ topic, payload, direction }: Message): void {
  if (direction === "cloud" && topic.endsWith("/der")) print(payload.toString());
}
