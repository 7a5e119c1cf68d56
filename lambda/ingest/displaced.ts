/** Commands that leave a head with no word from the agent, which may be offline and never learn of them. */
import { isDeepStrictEqual } from "node:util";
import { commandsIn } from "../../client/devices/desired.js";
import { member, objectOr } from "../../common/json.js";
import { keyOf, nameOf } from "../../protocol/commands.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Models } from "../../shadow-sunspec/document.js";
import type { Update } from "./update.js";

const REASONS = {
  superseded: "a later command for the point took its place before the agent had answered",
  withdrawn: "it was taken out of the shadow before the agent had answered",
};

export function displacedBy(update: Update): Omit<DeviceEvent, "timestamp">[] {
  // The agent clears commands in the update that shows their outcomes, though not all of those may fit the head.
  if (!isDeepStrictEqual(member(update.reported, "commands"), update.previousOutcomes)) return [];
  const current = new Map(commandsIn(update.desired, update.dates).map((one) => [keyOf(one), one]));
  const models = objectOr(member(update.reported, "models")) as Models;

  return commandsIn(update.previousDesired, update.previousDates).flatMap((command) => {
    const next = current.get(keyOf(command));
    if (next?.raw === command.raw && next.givenAt === command.givenAt && next.id === command.id) return [];
    const change = next ? "superseded" : "withdrawn";
    return {
      kind: "command",
      name: "COMMAND",
      change,
      severity: "warning",
      point: nameOf(command, command.modelId, models),
      value: command.raw,
      reason: REASONS[change],
      issuer: command.issuer,
      givenAt: command.givenAt && Math.floor(command.givenAt) * 1000,
    };
  });
}
