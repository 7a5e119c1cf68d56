/** The query parameters of a source. */
import { UsageError } from "../../../common/error.js";
import { suggest } from "../../../common/suggest.js";

/** The most registers that one Modbus request can read. */
export const MAX_READ = 125;

export const BUILT_IN_PROFILES = [
  "solaredge",
  "sma",
  "goodwe",
  "sungrow",
  "huawei",
  "deye",
  "victron",
  "solax",
  "foxess",
];
export const isBuiltIn = (profile: string): boolean => BUILT_IN_PROFILES.includes(profile);
export const isProfileFile = (profile: string): boolean => /[./\\]/.test(profile);

export interface WireSettings {
  unit: number;
  /** Where the map starts. Absent: it is searched for. */
  base?: number;
  maxRead: number;
  /** Absent: the transport's default. */
  timeoutMs?: number;
  gapMs: number;
  connectDelayMs: number;
  /** The adapter repeats each request before the reply. It is also found out unaided. */
  echo: boolean;
  /** For one register. Absent: it is learned. */
  writeFunction?: 6 | 16;
  /** A built-in profile, a file or `none`. Absent: one is used only where it is certain. */
  profile?: string;
}

export interface SerialSettings {
  baud: number;
  parity: "none" | "even" | "odd";
  stopBits: 1 | 2;
}

type Settings = WireSettings & SerialSettings;
export type SettingName = keyof Settings;

interface Rule<Value> {
  parse: (text: string) => Value | undefined;
  expected: string;
}

export const whole = (min: number, max: number): Rule<number> => ({
  parse: (text) =>
    /^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
  expected: `a whole number from ${min} to ${max}`,
});

export const oneOf = <const Value>(...values: Value[]): Rule<Value> => ({
  parse: (text) => values.find((value) => String(value) === text.toLowerCase()),
  expected: values.join(" or "),
});

export const RULES: { [Name in SettingName]-?: Rule<Settings[Name]> } = {
  unit: whole(0, 255),
  base: whole(0, 65532),
  maxRead: whole(2, MAX_READ),
  timeoutMs: whole(10, 60_000),
  gapMs: whole(0, 60_000),
  connectDelayMs: whole(0, 60_000),
  echo: oneOf(true, false),
  writeFunction: oneOf(6, 16),
  profile: {
    parse: (text) => (isProfileFile(text) ? text : oneOf("none", ...BUILT_IN_PROFILES).parse(text)),
    expected: `a file such as bms.yaml, none, or one of ${BUILT_IN_PROFILES.join(", ")}`,
  },
  baud: whole(50, 4_000_000),
  parity: oneOf("none", "even", "odd"),
  stopBits: oneOf(1, 2),
};

export const WIRE_DEFAULTS: WireSettings = {
  unit: 1,
  maxRead: MAX_READ,
  gapMs: 0,
  connectDelayMs: 0,
  echo: false,
};
export const SERIAL_DEFAULTS: SerialSettings = { baud: 9600, parity: "none", stopBits: 1 };

/** What other Modbus tools call the unit id. */
const UNIT_SYNONYM = /^(id|slave|unit|device)[_-]?(id)?$/i;

export function refuseSource(problem: string, fix: string): never {
  throw new UsageError("SOURCE_INVALID", problem, fix);
}

/** Reads each parameter by its rule, and refuses one that has none. */
export function readQuery<Read>(
  query: URLSearchParams,
  rules: { [Name in keyof Read]: Rule<Read[Name]> },
): Partial<Read> {
  const allowed = Object.keys(rules);
  const settings: Partial<Read> = {};
  for (const [name, text] of query) {
    if (!allowed.includes(name)) {
      const near = UNIT_SYNONYM.test(name) && "unit" in rules ? "unit" : suggest(name, allowed);
      const fix = near ? `Write ${near}` : `Use one of ${allowed.join(", ")}`;
      refuseSource(`a source has no setting ${JSON.stringify(name)}`, fix);
    }
    if (name in settings) refuseSource(`the source sets ${name} twice`, "Keep one");
    const rule = rules[name as keyof Read];
    settings[name as keyof Read] =
      rule.parse(text.trim()) ??
      refuseSource(`the source's ${name} cannot be ${JSON.stringify(text)}`, `Give ${rule.expected}`);
  }
  return settings;
}

export function parseSettings(
  query: URLSearchParams,
  scheme: string,
  barred: SettingName[],
): Partial<Settings> {
  const stray = barred.find((name) => query.has(name));
  if (stray) refuseSource(`${stray} does not apply to a ${scheme}:// source`, "Remove it");
  const rules = Object.entries(RULES).filter(([name]) => !barred.includes(name as SettingName));
  return readQuery<Settings>(query, Object.fromEntries(rules) as typeof RULES);
}
