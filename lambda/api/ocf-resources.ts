import { createHash } from "node:crypto";
import type { DeviceStatus } from "../../client/devices/freshness.js";
import { keys } from "../../client/hierarchy/keys.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { type OcfRepresentation, type OcfResources, toOcf } from "../../telemetry/ocf/from-reading.js";
import { Refusal } from "./problem.js";
import type { Services } from "./route.js";

const POLL_MS = 500;
/** How long an observer goes without reading the shadows, though the table shows nothing new. */
const REREAD_MS = 5000;

export interface Resource {
  rep: OcfRepresentation;
  etag: string;
  status: DeviceStatus;
}

export async function resourcesOf(
  address: DeviceAddress,
  { view, records }: Services,
  maxAgeSeconds?: number,
): Promise<OcfResources & { status: DeviceStatus }> {
  const [{ reported, timestamp, status }, threshold] = await Promise.all([
    view.get(address, { maxAgeSeconds }),
    records.get(keys.threshold(address)),
  ]);
  return { ...toOcf({ ...reported, ts: timestamp }, { threshold }), status };
}

export async function resourceAt(
  address: DeviceAddress,
  href: string,
  services: Services,
): Promise<Resource> {
  // A string's contactor is in a part, which the client would otherwise keep for longer.
  const maxAgeSeconds = href.startsWith("/breaker/") ? REREAD_MS / 1000 : undefined;
  const { resources, omitted, status } = await resourcesOf(address, services, maxAgeSeconds);
  const rep = resources.find((resource) => resource.href === href)?.rep;
  if (rep) {
    const hash = createHash("sha256").update(JSON.stringify(rep)).digest("base64url");
    return { rep, etag: `"${hash.slice(0, 16)}"`, status };
  }
  const reason = omitted.find((resource) => resource.href === href)?.reason;
  const problem = reason ? `${href} is left out: ${reason}` : "the device has no such resource";
  throw new Refusal(404, "RESOURCE_NOT_FOUND", problem, "GET …/ocf lists the device's resources");
}

/**
 * Waits until the resource has an ETag that is not among those `seen`, or the time is up. Meanwhile it polls the
 * table, since a thing's shadows have a quota that its agent needs.
 */
export async function observe(
  address: DeviceAddress,
  href: string,
  { seen, waitMs }: { seen?: string; waitMs: number },
  services: Services,
): Promise<Resource> {
  const { view, records, clock } = services;
  const deadline = clock.now() + waitMs;
  const news = async (): Promise<string> =>
    JSON.stringify(await Promise.all([view.latest(address), records.get(keys.threshold(address))]));
  for (;;) {
    const before = await news();
    const resource = await resourceAt(address, href, services);
    seen ??= resource.etag;
    if (!seen.includes(resource.etag) || clock.now() >= deadline) return resource;
    const rereadAt = Math.min(deadline, clock.now() + REREAD_MS);
    do await clock.sleep(POLL_MS);
    while (clock.now() < rereadAt && (await news()) === before);
  }
}
