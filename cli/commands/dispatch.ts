import { type Command, InvalidArgumentError, Option } from "commander";
import { type DispatchGroup, type DispatchOptions, SunbridgeClient } from "../../client/index.js";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import type { WantedSlot } from "../../protocol/api.js";
import { readSchedule } from "../dispatch/schedule-file.js";
import { isNow, VALUES } from "../dispatch/values.js";
import { examples, print, printJsonLine } from "../output.js";
import { parseTimeout } from "../seconds.js";
import { power, sharesTables } from "../views/dispatch.js";
import { utc } from "../views/summary.js";

const FIXES = {
  refused: "It changed nothing. Mend that cause, if it lasts, and send it again",
  failed: "Check the device and its link to the agent, and see `sunbridge get`",
  expired: "Check its times, and send it again if it is still wanted",
  unknown: "Check the state with `sunbridge get` before sending it again",
  superseded: "See `sunbridge events`",
  pending: "`sunbridge events` will show its outcome",
};

interface Options {
  watts?: number;
  for?: number;
  at?: number | "now";
  schedule?: string;
  release?: boolean;
  site?: string;
  timeout: number;
  issuer?: string;
  json?: boolean;
}

const parserOf =
  (key: keyof WantedSlot) =>
  (text: string): number => {
    const value = VALUES[key].read(text);
    if (value === undefined) throw new InvalidArgumentError(`${VALUES[key].fix}.`);
    return value;
  };

/** Undefined for a release. */
async function slotsOf({
  watts,
  for: seconds,
  at,
  schedule,
  release,
}: Options): Promise<WantedSlot[] | undefined> {
  if (release) return undefined;
  if (schedule !== undefined) return readSchedule(schedule);
  if (watts !== undefined && seconds !== undefined)
    return [{ watts, seconds, at: at === "now" ? undefined : at }];
  const fix = "Give --watts and --for, or --schedule, or --release";
  throw new UsageError("BAD_DISPATCH", "a dispatch needs a power and an end", fix);
}

const sendingBy = ({ timeout, issuer }: Options): DispatchOptions => ({ timeoutSeconds: timeout, issuer });

const requestFor = (slots: WantedSlot[]): WantedSlot | { slots: WantedSlot[] } =>
  (slots.length === 1 && slots[0]) || { slots };

async function toOne(address: string, slots: WantedSlot[] | undefined, options: Options): Promise<void> {
  const client = new SunbridgeClient();
  const result = await (slots
    ? client.dispatch(address, requestFor(slots), sendingBy(options))
    : client.release(address, sendingBy(options)));
  const { outcome, reason, until } = result;
  const [first, second] = slots ?? [];
  const what = second ? `${slots?.length} slots` : first ? power(first.watts) : "release";
  // The slots may be in any order.
  const from = first?.at && Math.min(...(slots ?? []).flatMap(({ at }) => at ?? []));
  const span =
    outcome === "applied" && until ? `${from ? ` from ${utc(from)}` : ""} until ${utc(until)}` : "";
  const verdict = outcome === "applied" && slots ? "accepted" : outcome;
  const said = printable(
    `${address}: ${what}${span}: ${verdict}${reason && `: ${reason.replace(/^accepted; |\.$/g, "")}`}`,
  );
  if (options.json) printJsonLine(result);
  if (outcome !== "applied")
    throw new SunbridgeError(`DISPATCH_${outcome.toUpperCase()}`, said, FIXES[outcome]);
  if (!options.json) print(said);
}

async function toMany(
  group: DispatchGroup,
  slots: WantedSlot[] | undefined,
  options: Options,
): Promise<void> {
  const client = new SunbridgeClient();
  const result = await (slots
    ? client.dispatchShared(group, requestFor(slots), sendingBy(options))
    : client.releaseShared(group, sendingBy(options)));
  if (options.json) printJsonLine(result);
  else print(sharesTables(result));
  const fix = result.totals.some(({ acceptedW }) => acceptedW !== 0)
    ? "What was accepted runs: send another total, or --release"
    : "See each device's reason";
  if (!result.complete) throw new SunbridgeError("DISPATCH_INCOMPLETE", result.reason, fix);
  if (!options.json) print(`\n${result.reason}`);
}

export function define(command: Command): void {
  const slotFlags = ["watts", "for", "at"];
  command
    .argument("[thing/device...]", "several share the power by what each has available")
    .option("--site <wallet/site>", "share it among a site's batteries")
    .option("--watts <W>", "positive charges, negative discharges, and 0 holds still", parserOf("watts"))
    .option("--for <span>", "how long, such as 90s, 15m or 2h", parserOf("seconds"))
    .option("--at <time>", "an ISO time (UTC unless it has an offset) or epoch ms (default: now)", (text) =>
      isNow(text) ? "now" : parserOf("at")(text),
    )
    .addOption(
      new Option("--schedule <file>", "up to 96 slots: CSV with at,for,watts, or JSON").conflicts(slotFlags),
    )
    .addOption(
      new Option("--release", "end the dispatch and its schedule").conflicts([...slotFlags, "schedule"]),
    )
    .option("--timeout <seconds>", "how long to wait for the outcome", parseTimeout, 30)
    .option("--issuer <name>", "who sends it, for the events (default: user@host)")
    .option("--json", "print the outcome as JSON")
    .addHelpText(
      "after",
      examples(
        "dispatch garage/battery --watts=-3000 --for 30m",
        "dispatch --site acme/home --schedule tomorrow.csv",
        "dispatch garage/battery --release",
      ),
    )
    .action(async (addresses: string[], options: Options) => {
      const { site } = options;
      const [first, second] = addresses;
      if ((site === undefined) === (first === undefined))
        throw new UsageError(
          "BAD_DISPATCH",
          "it takes either devices or a site",
          "Name <thing>/<device>, or --site",
        );
      const slots = await slotsOf(options);
      if (first !== undefined && second === undefined) return toOne(first, slots, options);
      return toMany(site === undefined ? addresses : { site }, slots, options);
    });
}
