/** Each change is a series of single writes, in an order that lets a second run finish one that died. */
import { randomUUID } from "node:crypto";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { quoted } from "../../common/text.js";
import { checkThingName, type DeviceAddress, formatAddress, parseAddress } from "../../protocol/address.js";
import { copyExclusions } from "../fleet/excluded.js";
import type { Records } from "../store/records.js";
import {
  clearOut,
  handOver,
  HISTORY_CHOICES,
  type HistoryChoice,
  recordTenure,
  type Stores,
} from "./handover.js";
import { type Claim, keys, type Ref, type SiteRecord } from "./keys.js";
import { currentSite, refTo, walletExists } from "./lookup.js";
import { checkName } from "./names.js";

/** Reading a site costs a few requests for each thing. */
const MAX_MEMBERS = 100;
const MAX_TITLE = 100;

export interface SiteMembers {
  things?: string[];
  /** Flexible loads, such as a heat pump, which have no telemetry. */
  loads?: string[];
  /** What the balance leaves out, since another device measures it too: `thing/device` or `thing/device/meter`. */
  excluded?: string[];
}

export interface SiteOptions extends SiteMembers {
  /** A name for people. */
  title?: string;
  /** Whether the wallet sees what `things` have stored so far. Default: not if another had them, or they were retired. */
  history?: HistoryChoice;
}

export function checkSiteOptions({
  things = [],
  loads = [],
  excluded = [],
  title = "",
  history,
}: SiteOptions): void {
  if (history !== undefined && !(HISTORY_CHOICES.includes(history) && things.length > 0))
    throw new UsageError("BAD_HISTORY", "history is keep or hide, for the things named with it", "Give both");
  things.forEach(checkThingName);
  for (const load of loads) checkName(load, "load");
  for (const path of excluded)
    parseAddress(path.replace(/^([^/]+\/[^/]+)\/(pv|battery|meter|charger)$/, "$1"));
  if (title.length > MAX_TITLE || /\p{Cc}/u.test(title)) {
    const fix = `Use one line of up to ${MAX_TITLE} characters`;
    throw new UsageError("BAD_NAME", `${quoted(title)} cannot be a site's title`, fix);
  }
}

function extended(site: SiteRecord, { title = site.title, ...added }: SiteOptions): SiteRecord {
  function union(kind: keyof SiteMembers): string[] {
    const members = [...new Set([...site[kind], ...(added[kind] ?? [])])].sort();
    if (members.length <= MAX_MEMBERS) return members;
    throw new UsageError("SITE_FULL", `a site holds up to ${MAX_MEMBERS} ${kind}`, "Divide it into several");
  }
  const [things, loads, excluded] = [union("things"), union("loads"), union("excluded")];
  const stray = added.excluded?.find((path) => !things.some((thing) => path.startsWith(`${thing}/`)));
  if (stray) throw new UsageError("NOT_IN_SITE", `${stray} is not in the site`, "Add its thing first");
  return { ...site, title: title || undefined, things, loads, excluded };
}

async function refuseIfTaken(records: Records, thing: string, held?: Claim, by?: Ref): Promise<void> {
  if (!held || held.site.id === by?.id) return;
  if (!(await walletExists(records, held.wallet)) || !(await currentSite(records, held))) return;
  const path = `${held.wallet.name}/${held.site.name}`;
  const fix = `Take it out first: sunbridge site remove ${path} --thing ${thing}`;
  throw new SunbridgeError("THING_TAKEN", `${thing} is in the site ${path}`, fix);
}

export async function addToSite(
  stores: Stores,
  wallet: Ref,
  name: string,
  options: SiteOptions,
): Promise<SiteRecord> {
  const { records } = stores;
  const key = keys.site(wallet, name);
  const things = options.things ?? [];
  // The checks come first, so that a refusal changes nothing.
  const site = await records.change(key, async (held) => {
    const found = held ?? { name, id: randomUUID(), things: [], loads: [], excluded: [] };
    extended(found, options);
    for (const thing of things)
      await refuseIfTaken(records, thing, await records.get(keys.claim(thing)), found);
    return found;
  });
  const to = { wallet: refTo(wallet), site: refTo(site) };
  for (const thing of things) {
    const claim = await records.change(keys.claim(thing), async (held) => {
      await refuseIfTaken(records, thing, held, site);
      return handOver(stores, thing, { held, to, history: options.history });
    });
    await recordTenure(records, thing, claim);
  }
  const changed = await records.change(key, (held) => {
    if (held?.id === site.id) return extended(held, options);
    throw new SunbridgeError("SITE_NOT_FOUND", `the site ${name} was removed meanwhile`, "Try again");
  });
  await copyExclusions(records, changed.excluded);
  return changed;
}

export async function removeFromSite(
  stores: Stores,
  { wallet, site }: Claim,
  { things = [], loads = [], excluded = [] }: SiteMembers,
): Promise<void> {
  const { records } = stores;
  // Access ends first, so that no command follows the withdrawal. The site's list goes after, to lead a second run here.
  for (const thing of things) {
    const claim = await records.change(keys.claim(thing), (held) =>
      held?.site.id === site.id ? { ...held, leaving: true } : held,
    );
    if (claim?.site.id !== site.id) continue;
    await recordTenure(records, thing, claim);
    await clearOut(stores, thing);
  }
  const goes = (path: string): boolean =>
    excluded.includes(path) || things.some((thing) => path.startsWith(`${thing}/`));
  await records.change(keys.site(wallet, site.name), async (held) => {
    if (held?.id !== site.id) return held;
    const left = held.excluded.filter((path) => !goes(path));
    await copyExclusions(records, left, held.excluded);
    return {
      ...held,
      things: held.things.filter((thing) => !things.includes(thing)),
      loads: held.loads.filter((load) => !loads.includes(load)),
      excluded: left,
    };
  });
  for (const thing of things)
    await records.change(keys.claim(thing), (held) => (held?.site.id === site.id ? undefined : held));
}

/** Takes a thing out of whichever site has it, and names that site. */
export async function releaseThing(stores: Stores, thing: string): Promise<string | undefined> {
  const claim = await stores.records.get(keys.claim(thing));
  if (claim) await removeFromSite(stores, claim, { things: [thing] });
  return claim && `${claim.wallet.name}/${claim.site.name}`;
}

/** Drops a device's settings and exclusions, which would otherwise fall to the next of its name. */
export async function forgetDevice(records: Records, address: DeviceAddress): Promise<void> {
  await records.deleteAll(keys.settings(address.thing, address.device));
  const claim = await records.get(keys.claim(address.thing));
  if (!claim) return;
  const stays = (path: string): boolean => !`${path}/`.startsWith(`${formatAddress(address)}/`);
  await records.change(keys.site(claim.wallet, claim.site.name), async (held) => {
    if (!held) return held;
    const excluded = held.excluded.filter(stays);
    await copyExclusions(records, excluded, held.excluded);
    return { ...held, excluded };
  });
}
