/** Commands that leave a head with no word from the agent, which may be offline and never learn of them. */
import { isDeepStrictEqual } from "node:util";
import { commandsIn } from "../../client/devices/desired.js";
import { member, objectOr } from "../../common/json.js";
import { keyOf, nameOf } from "../../protocol/commands.js";
import { DISPATCH_KEY, dispatchIn } from "../../protocol/dispatch/schedule.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Models } from "../../shadow-sunspec/document.js";
import type { Update } from "./update.js";

const REASONS = {
  superseded: "a later command for the point took its place before the agent had answered",
  withdrawn: "it was taken out of the shadow before the agent had answered",
};

interface Waiting extends Pick<DeviceEvent, "point" | "value" | "issuer" | "givenAt"> {
  id?: string;
}

/** By the key that the outcome would have. */
function waitingIn(desired: unknown, dates: unknown, models: Models): Map<string, Waiting> {
  const waiting = new Map<string, Waiting>();
  for (const command of commandsIn(desired, dates)) {
    const { raw, modelId, id, issuer, givenAt } = command;
    waiting.set(keyOf(command), { point: nameOf(command, modelId, models), value: raw, id, issuer, givenAt });
  }
  const order = dispatchIn(desired, dates);
  if (!order || order.flaw) return waiting;
  return waiting.set(DISPATCH_KEY, {
    point: DISPATCH_KEY,
    value: order.id,
    issuer: order.issuer,
    givenAt: order.givenAt,
  });
}

export function displacedBy(update: Update): Omit<DeviceEvent, "timestamp">[] {
  // The agent clears commands in the update that shows their outcomes, though not all of those may fit the head.
  if (!isDeepStrictEqual(member(update.reported, "commands"), update.previousOutcomes)) return [];
  const models = objectOr(member(update.reported, "models")) as Models;
  const current = waitingIn(update.desired, update.dates, models);

  return [...waitingIn(update.previousDesired, update.previousDates, models)].flatMap(
    ([key, { point, value, id, issuer, givenAt }]) => {
      const next = current.get(key);
      if (next && next.value === value && next.givenAt === givenAt && next.id === id) return [];
      const change = next ? "superseded" : "withdrawn";
      return {
        kind: "command",
        name: "COMMAND",
        change,
        severity: "warning",
        point,
        value,
        reason: REASONS[change],
        issuer,
        givenAt: givenAt && Math.floor(givenAt) * 1000,
      };
    },
  );
}
