/** Reads `--schedule`: CSV with a header, or the JSON that the API takes. */
import Papa from "papaparse";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { isObject, member, parseJson } from "../../common/json.js";
import type { WantedSlot } from "../../protocol/api.js";
import { wantedIn } from "../../telemetry/dispatch/plan.js";
import { shown } from "../trace/refusal.js";
import { textOf } from "../trace/text.js";
import { isNow, VALUES } from "./values.js";

const MOST_CHARS = 256 * 1024;
const HEADER_FIX = "Begin with a line such as at,for,watts";
const COLUMNS = new Map<string, keyof WantedSlot | "note">([
  ["at", "at"],
  ["for", "seconds"],
  ["seconds", "seconds"],
  ["watts", "watts"],
  ["note", "note"],
]);

const bad = (problem: string, fix: string): UsageError => new UsageError("BAD_SCHEDULE", problem, fix);

const nameOf = (field: string): string => field.trim().toLowerCase();

async function textIn(path: string): Promise<string> {
  let text = "";
  const onCut = (): never => {
    throw bad("the schedule is cut short", "Copy it again");
  };
  try {
    for await (const chunk of textOf(path, onCut))
      if ((text += chunk).length > MOST_CHARS)
        throw bad("the schedule is over 256 KB", "Give up to 96 slots");
  } catch (error) {
    if (!(error instanceof SunbridgeError)) throw error;
    throw bad(error.problem.replace("the trace", "the schedule"), error.fix);
  }
  return text;
}

function valueOf(key: keyof WantedSlot, text: string, place: string): number | undefined {
  if (key === "at" && isNow(text)) return undefined;
  const value = VALUES[key].read(text);
  if (value !== undefined) return value;
  throw bad(`${place} of the schedule has ${shown(text)} as its ${VALUES[key].name}`, VALUES[key].fix);
}

function fromJson(text: string): unknown {
  const json = parseJson(text);
  if (json === undefined) throw bad("the schedule is not valid JSON", "Mend it, or give CSV");
  const slots = Array.isArray(json) ? json : member(json, "slots");
  if (!Array.isArray(slots)) return json;
  return {
    slots: slots.map((slot: unknown, at) =>
      isObject(slot) && typeof slot.at === "string"
        ? { ...slot, at: valueOf("at", slot.at, `slot ${at + 1}`) }
        : slot,
    ),
  };
}

function tableIn(text: string): { header: string[]; rows: string[][]; firstLine: number } {
  for (const delimiter of [",", ";", "\t", "|"]) {
    const { data } = Papa.parse<string[]>(text, { delimiter, newline: "\n" });
    const at = data.findIndex((row) => row.length > 1 && row.map(nameOf).includes("watts"));
    const header = data[at];
    if (header) return { header: header.map(nameOf), rows: data.slice(at + 1), firstLine: at + 2 };
  }
  throw bad("the schedule has no header that names watts and for", HEADER_FIX);
}

function fromCsv(text: string): unknown {
  const { header, rows, firstLine } = tableIn(text);
  const keys = header.map((name) => COLUMNS.get(name));
  // A misspelt `at` would start the schedule now.
  const stray = header.find((name, at) => name && (!keys[at] || keys.indexOf(keys[at]) < at));
  if (stray)
    throw bad(`the schedule's column ${shown(stray)} is unknown or doubled`, "Use at, for, watts and note");
  if (!keys.includes("seconds")) throw bad("the schedule has no column for", HEADER_FIX);

  const slots = rows.flatMap((row, index) => {
    if (row.every((field) => field.trim() === "") || row[0]?.startsWith("#")) return [];
    const place = `line ${firstLine + index}`;
    if (row.some((field, at) => field.trim() && !keys[at]))
      throw bad(
        `${place} of the schedule has a value under no heading`,
        "Remove it, or any comma within a value",
      );
    const field = (key: keyof WantedSlot): string => row[keys.indexOf(key)] ?? "";
    return {
      watts: valueOf("watts", field("watts"), place),
      seconds: valueOf("seconds", field("seconds"), place),
      at: field("at").trim() ? valueOf("at", field("at"), place) : undefined,
    };
  });
  return { slots };
}

export async function readSchedule(path: string): Promise<WantedSlot[]> {
  const text = await textIn(path);
  return wantedIn(/^\s*[[{]/.test(text) ? fromJson(text) : fromCsv(text));
}
