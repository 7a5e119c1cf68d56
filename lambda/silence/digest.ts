import type { Case } from "./review.js";

/** SNS takes 256 KB. */
const MAX_BYTES = 250_000;

export interface Digest {
  Subject: string;
  Message: string;
}

const iso = (ms: number | undefined): string | undefined =>
  ms === undefined ? undefined : new Date(ms).toISOString();

const entryOf = ({ thing, device, status, reason, timestamp, spell }: Case): object => ({
  thing,
  device: device?.device,
  status,
  reason,
  silentSince: iso(spell.since),
  lastReading: iso(timestamp),
});

function counted(cases: Case[], what: string): string {
  const devices = cases.filter(({ device }) => device).length;
  const parts = Object.entries({ agent: cases.length - devices, device: devices })
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => `${count} ${noun}${count === 1 ? "" : "s"}`);
  return parts.length > 0 ? `${parts.join(" and ")} ${what}` : "";
}

/** One notice for all that a check found. Its counts are always whole; its lists are cut to fit. */
export function digestOf(silent: Case[], back: Case[], at: number): Digest {
  const summary = [counted(silent, "silent"), counted(back, "back")].filter(Boolean).join("; ");
  const [only, second] = [...silent, ...back];
  // SNS refuses a subject of 100 characters.
  const Subject = `Sunbridge: ${summary}${only && !second ? `: ${only.name}` : ""}`.slice(0, 99);
  const counts = { silent: silent.length, back: back.length };
  for (let most = Math.max(silent.length, back.length); ; most = Math.floor(most * 0.8)) {
    const isCut = most < silent.length || most < back.length;
    const Message = JSON.stringify(
      {
        kind: "silence",
        time: iso(at),
        counts,
        limit: isCut ? `Each list stops at ${most}. To see every device, run: sunbridge fleet` : undefined,
        silent: silent.slice(0, most).map(entryOf),
        back: back.slice(0, most).map(entryOf),
      },
      null,
      2,
    );
    if (Buffer.byteLength(Message) <= MAX_BYTES) return { Subject, Message };
  }
}
