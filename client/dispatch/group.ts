/** Reads the devices that a total is shared among, and tells which can take a part. */
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { checkThingName, type DeviceAddress, formatAddress, parseAddress } from "../../protocol/address.js";
import { AGENT_SHADOW, sunspecShadow } from "../../protocol/names.js";
import { parseHead } from "../../protocol/parse-head.js";
import { headroomOf } from "../../telemetry/dispatch/headroom.js";
import type { Headroom } from "../../telemetry/dispatch/share.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { freshnessOf } from "../devices/freshness.js";
import { listedBy } from "../things/fleet.js";
import { statusIn } from "./order.js";
import { type Recipient, whyNotUnderstood } from "./send.js";

export const MAX_GROUP = 1000;
export const AT_ONCE = 16;

/** Addresses, or the things whose devices they are. `excluded` is as a site has it. */
export type Devices = string[] | { things: string[]; excluded?: string[] };

export interface Member {
  /** Its `device` is `*` for a thing whose devices could not be listed. */
  address: DeviceAddress;
  recipient?: Recipient;
  /** Why it can take no part. */
  unfit?: string;
  /** AWS failed, so nothing is known of it. */
  isUnread?: boolean;
  headroom?: Headroom;
}

/** AWS's own words name roles and accounts, and a reason reaches the API's users. */
export const failureOf = (error: unknown): string =>
  error instanceof SunbridgeError && !error.code.startsWith("AWS_")
    ? error.problem
    : `a request to AWS failed (${codeOf(error) ?? messageOf(error)})`;

function judged(recipient: Recipient, now: number): Pick<Member, "unfit" | "headroom"> {
  const { address, head, agent } = recipient;
  const status = statusIn(head);
  const fresh = freshnessOf({ head, agent, device: address.device }, now);
  const unfit = whyNotUnderstood(recipient) ?? status?.unable;
  if (unfit) return { unfit };
  if (!status) return { unfit: "the controller's config allows it no dispatch" };
  if (fresh.status !== "live") return { unfit: `it is ${fresh.status}` };
  try {
    const reading = parseHead(head.state?.reported);
    if (!reading) return { unfit: "it has not been read yet" };
    const headroom = headroomOf(reading, status);
    return typeof headroom === "string" ? { unfit: headroom } : { headroom };
  } catch (error) {
    return { unfit: failureOf(error) };
  }
}

function checkSize({ length }: unknown[]): void {
  if (length <= MAX_GROUP) return;
  const problem = `a total cannot be shared among ${length} devices`;
  throw new UsageError("TOO_MANY_DEVICES", problem, `Divide them into groups of up to ${MAX_GROUP}`);
}

/** One that cannot be read costs the others nothing. `turn` paces the requests. */
export async function readGroup(
  shadows: Shadows,
  devices: Devices,
  turn: () => Promise<void>,
): Promise<Member[]> {
  const isList = Array.isArray(devices);
  const named = isList ? [...new Set(devices)].map(parseAddress) : [];
  const things = [...new Set(isList ? named.map(({ thing }) => thing) : devices.things.map(checkThingName))];
  const excluded = isList ? [] : (devices.excluded ?? []);
  checkSize(isList ? named : things);

  const errors: unknown[] = [];
  async function get(thing: string, name: string): Promise<{ shadow?: Shadow; failure?: string }> {
    await turn();
    try {
      return { shadow: await shadows.get(thing, name) };
    } catch (error) {
      errors.push(error);
      return { failure: `it could not be read: ${failureOf(error)}` };
    }
  }

  const agents = new Map(
    await inParallel(things, AT_ONCE, async (thing) => [thing, await get(thing, AGENT_SHADOW)] as const),
  );
  if (errors.length > 0 && errors.length === things.length) throw errors[0];
  const addresses = isList
    ? named
    : [...agents].flatMap(([thing, { shadow, failure }]) =>
        failure
          ? { thing, device: "*" }
          : [...listedBy(shadow)].flatMap(([device, kind]) => (kind === "sunspec" ? { thing, device } : [])),
      );
  checkSize(addresses);

  return inParallel(addresses, AT_ONCE, async (address): Promise<Member> => {
    const agent = agents.get(address.thing);
    const { shadow: head, failure } = agent?.failure
      ? agent
      : await get(address.thing, sunspecShadow(address.device));
    if (failure) return { address, unfit: failure, isUnread: true };
    if (!head) return { address, unfit: "it has no shadow: check its name" };
    const recipient = { address, head, agent: agent?.shadow };
    const path = formatAddress(address);
    if (excluded.includes(path) || excluded.includes(`${path}/battery`))
      return {
        address,
        recipient,
        unfit: "the site excludes it, as a battery that another device shows too",
      };
    // By AWS's clock: the sender's may be wrong.
    return { address, recipient, ...judged(recipient, (head.timestamp ?? 0) * 1000 || shadows.clock.now()) };
  });
}
