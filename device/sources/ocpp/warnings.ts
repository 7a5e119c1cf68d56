import type { Context } from "../../report/context.js";
import type { Warn } from "./messages/fields.js";

const REPEAT_AFTER_MS = 600_000;

/** A charger repeats its mistakes with every message, so each kind is logged only now and then. */
export function warnings(
  { log, clock }: Pick<Context, "log" | "clock">,
  subject: string,
  code: string,
): Warn {
  const loggedAt = new Map<string, number>();
  return (kind, message) => {
    const now = clock.monotonic();
    if (now - (loggedAt.get(kind) ?? -Infinity) < REPEAT_AFTER_MS) return;
    loggedAt.set(kind, now);
    log.warn({ subject, code }, `${subject}: ${message}.`);
  };
}
