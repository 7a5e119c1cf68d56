/** Reads the fields of a message as chargers really write them. Each gives undefined for what it cannot read. */

/** Names something that was skipped. Warnings of one `kind` are not repeated at once. */
export type Warn = (kind: string, message: string) => void;

/** A clock that says less has never been set. */
const EARLIEST = Date.UTC(2015, 0);
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|([+-]\d\d):?(\d\d)?)?$/i;

export function textOf(value: unknown, longest = 50): string | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  return String(value).trim().slice(0, longest).replace(/\p{C}/gu, "").trim() || undefined;
}

/** For comparing: in small letters, without whitespace. */
export const nameOf = (value: unknown): string | undefined =>
  textOf(value, 80)?.replace(/\s/g, "").toLowerCase();

export function numberOf(value: unknown): number | undefined {
  const isDecimal = typeof value === "string" && value.length <= 40 && DECIMAL.test(value.trim());
  const number = isDecimal ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}

/** Without a zone it is taken as UTC. If it was local time, it is a wrong clock like any other. */
export function timeOf(value: unknown): number | undefined {
  const [, date, time, hours, minutes = "00"] = TIME.exec(textOf(value) ?? "") ?? [];
  const ms = date ? Date.parse(`${date}T${time}${hours ? `${hours}:${minutes}` : "Z"}`) : NaN;
  return ms >= EARLIEST ? ms : undefined;
}

/** A list of one may come without its brackets. */
export const itemsOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value ? [value] : []);

export const quoted = (value: unknown): string =>
  typeof value === "object" && value ? "(not text)" : JSON.stringify(String(value).slice(0, 40));
