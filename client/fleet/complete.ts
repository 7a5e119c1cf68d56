/** A thing that has not reported since its stack was upgraded lacks rows. The first reader copies them from its shadows. */
import { paginateListThings } from "@aws-sdk/client-iot";
import { codeOf, SunbridgeError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { member } from "../../common/json.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Aws } from "../aws/aws.js";
import type { ClassicOptions } from "../aws/classic.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import type { StackInfo } from "../aws/stack.js";
import { writtenAt } from "../devices/freshness.js";
import { keys } from "../hierarchy/keys.js";
import type { Records } from "../store/records.js";
import { THING_MARK } from "../things/registry.js";
import { copyExclusions } from "./excluded.js";
import { allRows, byThing, latestOf, noRows, type ThingLatest, type ThingRows } from "./read.js";
import { fleetKeys, type FleetRow } from "./rows.js";
import { agentRow, classicRow, headRow } from "./write.js";

export interface Sources {
  records: Records;
  shadows: Shadows;
  stack: Pick<StackInfo, "classic" | "fleetRows">;
}

/** Its mark says that every thing and every site's exclusions have been copied. No thing's name has a dot. */
const ALL = ".all";

/** A reader that may not write gets the same answer, but reads the shadows each time. */
function unlessDenied(error: unknown): false {
  if (codeOf(error) === "AWS_DENIED") return false;
  throw error;
}

function isComplete({ checked, agent, heads }: ThingRows): boolean {
  const listed = Object.keys(agent?.devices ?? {});
  return (
    checked || (listed.length > 0 && listed.every((name) => heads.some(({ device }) => device === name)))
  );
}

const markChecked = (records: Records, thing: string): Promise<unknown> =>
  records.change(fleetKeys.checked(thing), () => ({ thing, type: "checked" as const }));

function rowFrom(
  name: string | undefined,
  { state, metadata }: Shadow,
  classic?: ClassicOptions,
): ReturnType<typeof classicRow | typeof agentRow> {
  const at = (key: string): number => writtenAt(member(metadata?.reported, key));
  if (name === undefined)
    return classic && classicRow(classic, state?.reported, writtenAt(metadata?.reported));
  const head = parseHeadName(name);
  return head ? headRow(head, state?.reported, at("ts")) : agentRow(state?.reported, at("online"));
}

/** Throws TOO_MANY_DEVICES rather than read more than `most` heads. */
export async function completed(
  { records, shadows, stack: { classic, fleetRows } }: Sources,
  held: ThingRows,
  most = Infinity,
): Promise<ThingRows> {
  if (isComplete(held))
    return classic ? held : { ...held, heads: held.heads.filter((head) => !head.classic) };
  const { thing } = held;
  const all = await shadows.names(thing);
  const heads = all.filter(parseHeadName);
  if (heads.length > most)
    throw new SunbridgeError("TOO_MANY_DEVICES", `${thing} has ${heads.length} devices`, "Retire some");
  const names = [...heads, ...all.filter((name) => name === AGENT_SHADOW), ...(classic ? [undefined] : [])];
  // A copy that no Lambda keeps up would be taken for the latest state for good.
  let maySave = fleetRows === true;
  const rows = await inParallel(names, 4, async (name): Promise<FleetRow[]> => {
    const shadow = await shadows.get(thing, name);
    const row = shadow && rowFrom(name, shadow, classic);
    if (!row) return [];
    const order = { version: shadow.version, receivedAt: shadows.clock.now() };
    const saving = maySave && records.keepLatest(fleetKeys.shadow(thing, name), { thing, ...row }, order);
    if (saving && (await saving.catch(unlessDenied)) === false) maySave = false;
    return [{ thing, ...row }];
  });
  if (maySave) await markChecked(records, thing).catch(unlessDenied);
  const { agent, heads: read } = byThing(rows.flat()).get(thing) ?? noRows(thing);
  return { ...held, agent, heads: read, checked: true };
}

/** For sites that were made before the rows were. */
async function copyAllExclusions(records: Records): Promise<true> {
  await inParallel(await records.list(keys.wallet()), 16, async (wallet) => {
    for (const { excluded } of await records.list(keys.site(wallet))) await copyExclusions(records, excluded);
  });
  return true;
}

/** An older stack has no rows, and a role that was granted by one may not read them. */
async function ifKept<Value>({ stack }: Sources, work: () => Promise<Value>): Promise<Value | undefined> {
  return (stack.fleetRows && (await work().catch(unlessDenied))) || undefined;
}

const isCopied = (sources: Sources): Promise<unknown> =>
  ifKept(sources, () => sources.records.get(fleetKeys.checked(ALL)));

/** Whether Sunbridge provisioned each. */
async function registered(aws: Aws): Promise<Map<string, boolean>> {
  const marked = new Map<string, boolean>();
  for await (const { things = [] } of paginateListThings({ client: aws.iot, pageSize: 250 }, {}))
    for (const { thingName, attributes } of things)
      marked.set(String(thingName), Boolean(attributes?.[THING_MARK]));
  return marked;
}

async function thingsIn(
  sources: Sources,
  held = new Map<string, ThingRows>(),
  marked?: Map<string, boolean>,
): Promise<ThingLatest[]> {
  const names = [...new Set([...held.keys(), ...(marked?.keys() ?? [])])].sort();
  const things = await inParallel(names, 16, (thing) => completed(sources, held.get(thing) ?? noRows(thing)));
  const now = sources.shadows.clock.now();
  return things
    .map((rows) => latestOf(rows, now))
    .filter(({ thing, agent, devices }) => agent ?? (marked?.get(thing) === true || devices.length > 0))
    .map((latest) => (marked?.has(latest.thing) === false ? { ...latest, unregistered: true } : latest));
}

/** The things that Sunbridge provisioned, and any other that has an agent or a device, by name. */
export async function wholeFleet(aws: Aws, sources: Sources): Promise<ThingLatest[]> {
  const { records } = sources;
  const isFirst = !(await isCopied(sources)) && (await ifKept(sources, () => copyAllExclusions(records)));
  const [held, marked] = await Promise.all([ifKept(sources, () => allRows(records)), registered(aws)]);
  const things = await thingsIn(sources, held, marked);
  if (isFirst) await markChecked(records, ALL).catch(unlessDenied);
  return things;
}

/** Every thing that has a device. Once all have been copied it spares ListThings, whose rate AWS limits. */
export async function fleetOfDevices(aws: Aws, sources: Sources): Promise<ThingLatest[]> {
  const held = (await isCopied(sources)) ? await ifKept(sources, () => allRows(sources.records)) : undefined;
  return held ? thingsIn(sources, held) : wholeFleet(aws, sources);
}
