/** Each change is a series of single writes, in an order that lets a second run finish one that died. */
import { randomUUID } from "node:crypto";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { quoted } from "../../common/text.js";
import { checkThingName, parseAddress } from "../../protocol/address.js";
import type { Records } from "../store/records.js";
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
}

export function checkSiteOptions({ things = [], loads = [], excluded = [], title = "" }: SiteOptions): void {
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
  records: Records,
  wallet: Ref,
  name: string,
  options: SiteOptions,
): Promise<SiteRecord> {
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
  for (const thing of things) {
    await records.change(keys.claim(thing), async (held) => {
      await refuseIfTaken(records, thing, held, site);
      return { wallet: refTo(wallet), site: refTo(site) };
    });
  }
  return records.change(key, (held) => {
    if (held?.id === site.id) return extended(held, options);
    throw new SunbridgeError("SITE_NOT_FOUND", `the site ${name} was removed meanwhile`, "Try again");
  });
}

export async function removeFromSite(
  records: Records,
  { wallet, site }: Claim,
  { things = [], loads = [], excluded = [] }: SiteMembers,
): Promise<void> {
  const goes = (path: string): boolean =>
    excluded.includes(path) || things.some((thing) => path.startsWith(`${thing}/`));
  await records.change(keys.site(wallet, site.name), (held) => {
    if (held?.id !== site.id) return held;
    return {
      ...held,
      things: held.things.filter((thing) => !things.includes(thing)),
      loads: held.loads.filter((load) => !loads.includes(load)),
      excluded: held.excluded.filter((path) => !goes(path)),
    };
  });
  for (const thing of things) {
    await records.change(keys.claim(thing), async (held) => {
      if (held?.site.id !== site.id) return held;
      await records.deleteAll(keys.settings(thing));
      return undefined;
    });
  }
}

/** Takes a thing out of whichever site has it, and names that site. */
export async function releaseThing(records: Records, thing: string): Promise<string | undefined> {
  const claim = await records.get(keys.claim(thing));
  if (claim) await removeFromSite(records, claim, { things: [thing] });
  return claim && `${claim.wallet.name}/${claim.site.name}`;
}
