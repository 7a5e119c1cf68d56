import { codeOf, explanationOf } from "../../common/error.js";
import type { LogLine } from "../../protocol/fleet/examination.js";

export type LogFields = Record<string, string | number | boolean | undefined>;

export interface Log extends Record<"debug" | "info" | "warn", (fields: LogFields, message: string) => void> {
  /** Its latest lines, oldest first, if it keeps them. */
  recent?: () => LogLine[];
}

export interface Fault {
  /** What is at fault: `cloud`, `clock`, `battery`, `battery spool`… */
  subject: string;
  code: string;
  message: string;
}

const OWN_SUBJECTS = "backlog certificate clock cloud config jobs metrics shadow systemd twin watchdog".split(
  " ",
);

/** A device's faults go by its name, and it must not raise or clear the agent's own. */
export const subjectOf = (device: string): string =>
  OWN_SUBJECTS.includes(device) ? `${device} device` : device;

/** Standing faults. Each is logged when it begins and when it ends, however often it recurs in between. */
export class Faults {
  private readonly active = new Map<string, { latest: Fault; logged: Set<string> }>();

  constructor(private readonly log: Log) {}

  get standing(): Fault[] {
    return [...this.active.values()].map(({ latest }) => latest);
  }

  of(subject: string): Fault | undefined {
    return this.active.get(subject)?.latest;
  }

  raise(subject: string, code: string, message: string): void {
    const logged = this.active.get(subject)?.logged ?? new Set();
    this.active.set(subject, { latest: { subject, code, message }, logged });
    if (!logged.has(code)) this.log.warn({ subject, code }, `${subject}: ${message}`);
    logged.add(code);
  }

  raiseError(subject: string, error: unknown): void {
    const message = explanationOf(error);
    this.raise(subject, codeOf(error) ?? "UNEXPECTED", message);
  }

  /** Drops a device's faults without a word, since they have not ended. */
  forget(device: string): void {
    for (const subject of this.active.keys())
      if (
        subject === subjectOf(device) ||
        (subject.startsWith(`${device} `) && !/^shadow \w+_/.test(subject)) ||
        new RegExp(`^shadow \\w+?_${device}(_\\d+)?$`).test(subject)
      )
        this.active.delete(subject);
  }

  clear(subject: string): void {
    const code = this.active.get(subject)?.latest.code;
    if (this.active.delete(subject)) this.log.info({ subject, ended: code }, `${subject}: back to normal`);
  }
}
