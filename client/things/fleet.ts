import { paginateListThings } from "@aws-sdk/client-iot";
import { inParallel } from "../../common/in-parallel.js";
import { isObject } from "../../common/json.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DeviceKind } from "../../protocol/head.js";
import { deviceKinds, headName, parseHeadName } from "../../protocol/head-name.js";
import { AGENT_SHADOW, DEVICE_NAME } from "../../protocol/names.js";
import type { Aws } from "../aws/aws.js";
import { type ClassicOptions, holdsModels } from "../aws/classic.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { type Freshness, freshnessOf, writtenAt } from "../devices/freshness.js";
import { THING_MARK } from "./registry.js";

export interface DeviceSummary extends DeviceAddress, Freshness {
  /** `thing/device`, as the client's methods take it. */
  address: string;
  kind: DeviceKind;
}

export interface ThingSummary {
  thing: string;
  /** Absent until the agent has connected. */
  agent?: { online: boolean; version?: string };
  devices: DeviceSummary[];
}

/** The devices that have a head, and those that the agent lists but has yet to report. */
function devicesIn(shadowNames: string[], agent: Shadow | undefined): [string, DeviceKind][] {
  const devices = new Map<string, DeviceKind>();
  for (const head of shadowNames.map(parseHeadName)) if (head) devices.set(head.device, head.kind);
  const listed = agent?.state?.reported?.devices;
  for (const [device, claimed] of Object.entries(isObject(listed) ? listed : {})) {
    const kind = deviceKinds.find((known) => known === claimed);
    if (kind && DEVICE_NAME.test(device)) devices.set(device, kind);
  }
  return [...devices].sort(([a], [b]) => (a < b ? -1 : 1));
}

export async function describeThing(
  shadows: Shadows,
  thing: string,
  classic?: ClassicOptions,
): Promise<ThingSummary> {
  const names = await shadows.names(thing);
  const agent = names.includes(AGENT_SHADOW) ? await shadows.get(thing, AGENT_SHADOW) : undefined;
  const summary = (
    device: string,
    kind: DeviceKind,
    of: Parameters<typeof freshnessOf>[0],
  ): DeviceSummary => ({
    address: formatAddress({ thing, device }),
    thing,
    device,
    kind,
    ...freshnessOf(of, shadows.clock.now()),
  });
  const devices = await inParallel(devicesIn(names, agent), 4, async ([device, kind]) =>
    summary(device, kind, { head: await shadows.get(thing, headName(kind, device)), agent }),
  );

  if (classic) {
    const shadow = await shadows.get(thing);
    const timestamp = writtenAt(shadow?.metadata?.reported);
    if (holdsModels(shadow?.state?.reported)) devices.push(summary(classic.device, "sunspec", { timestamp }));
  }

  const { online, version } = agent?.state?.reported ?? {};
  const state = { online: online === true, ...(typeof version === "string" && { version }) };
  return { thing, ...(agent && { agent: state }), devices };
}

/** The things that Sunbridge provisioned, and any other that has a device, by name. */
export async function describeFleet(
  aws: Aws,
  shadows: Shadows,
  classic?: ClassicOptions,
): Promise<ThingSummary[]> {
  const fleet: ThingSummary[] = [];
  for await (const { things = [] } of paginateListThings({ client: aws.iot, pageSize: 250 }, {})) {
    await inParallel(things, 16, async ({ thingName, attributes }) => {
      const summary = await describeThing(shadows, String(thingName), classic);
      if (attributes?.[THING_MARK] || summary.agent || summary.devices.length > 0) fleet.push(summary);
    });
  }
  return fleet.sort((a, b) => (a.thing < b.thing ? -1 : 1));
}
