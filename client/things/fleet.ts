import { SunbridgeError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { objectOr } from "../../common/json.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { DeviceKind } from "../../protocol/head.js";
import { deviceKinds, headName, parseHeadName } from "../../protocol/head-name.js";
import { AGENT_SHADOW, DEVICE_NAME } from "../../protocol/names.js";
import { type ClassicOptions, holdsModels } from "../aws/classic.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { type Freshness, freshnessOf, writtenAt } from "../devices/freshness.js";
import { statusIn } from "../dispatch/order.js";

export interface DeviceSummary extends DeviceAddress, Freshness {
  /** `thing/device`, as the client's methods take it. */
  address: string;
  kind: DeviceKind;
  /** As last reported. Absent where the controller's config allows no dispatch. */
  dispatch?: DispatchStatus;
}

export interface ThingSummary {
  thing: string;
  /** Absent until the agent has connected. */
  agent?: { online: boolean; version?: string };
  devices: DeviceSummary[];
  /** Devices that have shadows, but that the agent no longer lists. */
  unlisted?: string[];
}

type Kinds = Map<string, DeviceKind>;

export function headsIn(shadowNames: string[]): Kinds {
  const devices: Kinds = new Map();
  for (const head of shadowNames.map(parseHeadName)) if (head) devices.set(head.device, head.kind);
  return devices;
}

export function listedBy(agent: Pick<Shadow, "state"> | undefined): Kinds {
  const devices: Kinds = new Map();
  for (const [device, claimed] of Object.entries(objectOr(agent?.state?.reported?.devices))) {
    const kind = deviceKinds.find((known) => known === claimed);
    if (kind && DEVICE_NAME.test(device)) devices.set(device, kind);
  }
  return devices;
}

/** A thing's devices are those that its agent lists. Other firmware lists none, so there each head is one. */
export async function describeThing(
  shadows: Shadows,
  thing: string,
  classic?: ClassicOptions,
  maxDevices = Infinity,
): Promise<ThingSummary> {
  const names = await shadows.names(thing);
  const agent = names.includes(AGENT_SHADOW) ? await shadows.get(thing, AGENT_SHADOW) : undefined;
  const heads = headsIn(names);
  const listed = listedBy(agent);
  const current = listed.size > 0 ? listed : heads;
  if (current.size > maxDevices)
    throw new SunbridgeError("TOO_MANY_DEVICES", `${thing} has ${current.size} devices`, "Retire some");
  const unlisted = [...heads.keys()].filter((device) => !current.has(device)).sort();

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
    ...(statusIn(of.head) && { dispatch: statusIn(of.head) }),
  });
  const sorted = [...current].sort(([a], [b]) => (a < b ? -1 : 1));
  const devices = await inParallel(sorted, 4, async ([device, kind]) =>
    summary(device, kind, { head: await shadows.get(thing, headName(kind, device)), agent }),
  );

  if (classic) {
    const shadow = await shadows.get(thing);
    const timestamp = writtenAt(shadow?.metadata?.reported);
    if (holdsModels(shadow?.state?.reported)) devices.push(summary(classic.device, "sunspec", { timestamp }));
  }

  const { online, version } = agent?.state?.reported ?? {};
  const state = { online: online === true, ...(typeof version === "string" && { version }) };
  return { thing, ...(agent && { agent: state }), devices, ...(unlisted.length > 0 && { unlisted }) };
}
