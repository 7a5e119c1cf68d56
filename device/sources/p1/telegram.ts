/** What a telegram says, in real units with positive as import. The meter's clock is often wrong, and is not read. */
import { compact, directed, isKnown, type Maybe, round, sum } from "../../../common/numbers.js";

export interface Telegram {
  /** The first line, without its slash. */
  identification: string;
  /** It identifies a household. */
  id?: string;
  /** By the names of model 213's points. */
  values: Record<string, number>;
  /** The number in each line that `values` rests on, as it is written, by OBIS `C.D.E`. */
  used: Map<string, string>;
  /** It has a version or a timestamp, which came with the CRC. */
  isModern: boolean;
}

/** Some meters write `*255` after each code. */
const DATA_LINE = /^(\d+-\d+):(\d+\.\d+\.\d+)(?:[*.]255)?\(([^()]*)\)/;
const NUMBER = /^(-?\d{1,15}(?:\.\d{1,15})?)\*(k?)([a-z]+)$/i;
const IDS = ["0-0:96.1.1", "0-0:96.1.0", "0-0:96.1.255", "1-0:0.0.0", "0-0:0.0.0", "0-0:42.0.0"];
const MODERN = ["1-3:0.2.8", "0-0:96.1.4", "0-0:1.0.0"];
const WHOLE_HERTZ = /\.\d{1,3}\*kHz$/i;
const TARIFFS = [1, 2, 3, 4];

export const linesOf = (text: string): string[] => text.split(/\r?\n/);

/** A number in another unit than `unit`, or in none, is not known. Only what flows may have a sign. */
export function numberIn(written: string, unit: string): Maybe {
  const [, digits, kilo, base] = NUMBER.exec(written) ?? [];
  if (base?.toLowerCase() !== unit.toLowerCase()) return undefined;
  const value = Number(`${digits}e${kilo ? 3 : 0}`) + 0;
  return value >= 0 || unit === "W" || unit === "A" ? value : undefined;
}

/** `text` runs from the slash to the exclamation mark. Lines that it does not need may hold anything. */
export function parseTelegram(text: string): Telegram {
  const [header = "", ...lines] = linesOf(text);
  const fields = new Map<string, string>();
  for (const line of lines) {
    const [, channel, code, value = ""] = DATA_LINE.exec(line) ?? [];
    if (code) fields.set(`${channel}:${code}`, value);
  }

  const used = new Map<string, string>();
  const field = (code: string): string | undefined => fields.get(`1-0:${code}`) ?? fields.get(`1-1:${code}`);
  const has = (code: string): boolean => field(code) !== undefined;
  function number(code: string, unit: string): Maybe {
    const written = field(code);
    if (written === undefined) return undefined;
    used.set(code, written);
    return numberIn(written, unit);
  }
  /** Import and export may both be above 0. A meter with no line for export signs the other, or gives their net. */
  function power(group: number): Maybe {
    const [taken, given] = [`${group}.7.0`, `${group + 1}.7.0`];
    if (!has(taken)) return number(`${group + 15}.7.0`, "W");
    return sum([number(taken, "W"), has(given) ? -(number(given, "W") ?? NaN) : 0]);
  }
  function total(group: number): Maybe {
    const codes = has(`${group}.8.0`)
      ? [`${group}.8.0`]
      : TARIFFS.map((at) => `${group}.8.${at}`).filter(has);
    return round(sum(codes.map((code) => number(code, "Wh"))));
  }

  const values: Record<string, Maybe> = {
    W: power(1),
    // Cut to whole hertz, 49.99 would read as a grid in distress.
    Hz: WHOLE_HERTZ.test(field("14.7.0") ?? "") ? undefined : number("14.7.0", "Hz"),
    TotWhImp: total(1),
    TotWhExp: total(2),
  };
  const isSinglePhase = !["51.7.0", "52.7.0", "71.7.0", "72.7.0"].some(has);
  for (const [letter, group] of Object.entries({ A: 21, B: 41, C: 61 })) {
    const W = (values[`Wph${letter}`] = power(group));
    values[`Aph${letter}`] = directed(
      number(`${group + 10}.7.0`, "A"),
      W ?? (isSinglePhase ? values.W : undefined),
    );
    values[`PhVph${letter}`] = number(`${group + 11}.7.0`, "V");
  }
  return compact({
    identification: header.slice(1).trim(),
    id: IDS.map((code) => fields.get(code)).find(Boolean),
    values: Object.fromEntries(
      Object.entries(values).flatMap(([name, value]) =>
        isKnown(value) && isFinite(value) ? [[name, value]] : [],
      ),
    ),
    used,
    isModern: MODERN.some((code) => fields.has(code)),
  });
}
