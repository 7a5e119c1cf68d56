/** Ways in which real chargers depart from OCPP 1.6, or use its freedoms. */
export const QUIRKS = {
  kilo: "sends kW and kWh",
  bare: "sends the import register with no measurand or unit",
  hertz: "gives the frequency the unit Hertz",
  whitespace: "pads the names of measurands",
  zoneless: "sends timestamps without a zone",
  "connector-zero": "meters everything as connector 0",
  "wrong-clock": "has a clock that is a year slow",
  "repeats-begin": "repeats the transaction's first register in each sample",
  "from-zero": "counts each transaction's energy from 0",
  "remote-start": "starts only when the central system asks",
  silent: "samples only when triggered",
  "named-trigger": "serves a trigger for meter values only if it names a connector",
  stubborn: "declines every request",
} as const;

export type Quirk = keyof typeof QUIRKS;

const YEAR_MS = 365 * 86_400_000;

export function timestampOf(ms: number, quirks: Quirk[]): string {
  const text = new Date(quirks.includes("wrong-clock") ? ms - YEAR_MS : ms).toISOString();
  return quirks.includes("zoneless") ? text.slice(0, -1) : text;
}
