import { codeOf, SunbridgeError } from "../../common/error.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import { parseChargerHead } from "../../protocol/charger-head.js";
import { AGENT_SHADOW, chargerShadow, sunspecShadow } from "../../protocol/names.js";
import { type ParsedHead, parseHead } from "../../protocol/parse-head.js";
import type { Models, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { parseDocument } from "../../shadow-sunspec/shadows/parse.js";
import { join } from "../../shadow-sunspec/shadows/split.js";
import { classicHead, holdsModels } from "../aws/classic.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import type { StackInfo } from "../aws/stack.js";
import type { ChargerSnapshot } from "./charger.js";
import type { GetOptions, Snapshot } from "./device.js";
import { freshnessOf, isUnlisted, writtenAt } from "./freshness.js";
import { layoutOf, PartCache, type Parts, unreadParts } from "./parts.js";

/** A device as a command is made for it. */
export interface Target {
  head: ParsedHead;
  document: SunSpecDocument;
  /** What `document` was joined from: the head, then each part. */
  sources: SunSpecDocument[];
  /** When the head was read, in seconds by AWS's clock. */
  readAt: number;
}

function notFound(address: DeviceAddress, shadow = "shadow"): SunbridgeError {
  const fix = "Check the name with `sunbridge fleet`, and that its agent has connected";
  return new SunbridgeError("DEVICE_NOT_FOUND", `${formatAddress(address)} has no ${shadow}`, fix);
}

function unlisted(address: DeviceAddress): SunbridgeError {
  const problem = `the agent no longer has ${formatAddress(address)}, so nothing was sent`;
  const fix = "Find its present name with `sunbridge fleet`, or put it back in the agent's config";
  return new SunbridgeError("DEVICE_UNLISTED", problem, fix);
}

function noReading(address: DeviceAddress, head: Shadow, check: string): SunbridgeError {
  const { reason } = freshnessOf({ head }, 0);
  const problem = `${formatAddress(address)} has not been read yet${reason ? ` (${reason})` : ""}`;
  return new SunbridgeError("NO_READING", problem, `See the agent's log, and check ${check}`);
}

function readingIn(address: DeviceAddress, head: Shadow, { scaleFactors }: GetOptions = {}): ParsedHead {
  const reading = parseHead(head.state?.reported, scaleFactors, writtenAt(head.metadata?.reported));
  if (reading) return reading;
  throw noReading(address, head, "the device's Modbus address");
}

/** A part that cannot be read costs the others nothing. */
const documentsIn = (parts: Parts, { scaleFactors }: GetOptions): SunSpecDocument[] =>
  parts.flatMap((part) => {
    try {
      return [parseDocument(part, scaleFactors)];
    } catch {
      return [];
    }
  });

/** Puts a device together from its shadows. */
export class DeviceReader {
  private readonly cache: PartCache;

  constructor(
    private readonly shadows: Shadows,
    private readonly stack: () => Promise<StackInfo>,
  ) {
    this.cache = new PartCache(shadows);
  }

  async read(address: DeviceAddress, options: GetOptions): Promise<Snapshot> {
    const [first, agent] = await Promise.all([
      this.head(address),
      this.shadows.get(address.thing, AGENT_SHADOW),
    ]);
    if (!first) return this.readClassic(address, options);

    const maxAgeMs = (options.maxAgeSeconds ?? 30) * 1000;
    const { ts } = readingIn(address, first, options);
    let head = first;
    let parts = options.headOnly ? unreadParts(head) : await this.cache.partsOf(address, head, maxAgeMs);
    // The head may have moved on while the parts were read, even to another map.
    if (parts.some((part) => Number(part?.ts) > ts)) {
      head = (await this.head(address)) ?? first;
      if (layoutOf(head) !== layoutOf(first)) parts = await this.cache.partsOf(address, head, maxAgeMs);
    }

    const reading = readingIn(address, head, options);
    const documents = documentsIn(parts, options);
    return {
      reported: { ...reading, ...join(reading, documents) },
      freshness: freshnessOf({ head, agent, device: address.device }, this.shadows.clock.now()),
      complete: documents.length === parts.length,
    };
  }

  async readCharger(address: DeviceAddress): Promise<ChargerSnapshot> {
    const [head, agent] = await Promise.all([
      this.shadows.get(address.thing, chargerShadow(address.device)),
      this.shadows.get(address.thing, AGENT_SHADOW),
    ]);
    if (!head) throw notFound(address, "charger's shadow");
    const reported = parseChargerHead(head.state?.reported);
    if (!reported) throw noReading(address, head, "the charger's OCPP address, id and password");
    return {
      reported,
      freshness: freshnessOf({ head, agent, device: address.device }, this.shadows.clock.now()),
    };
  }

  /** The shadows of a device that can be sent something. */
  async recipient(address: DeviceAddress): Promise<{ address: DeviceAddress; head: Shadow; agent?: Shadow }> {
    const [head, agent] = await Promise.all([
      this.existingHead(address),
      // A DISCONNECT must not fail for want of the list.
      this.shadows.get(address.thing, AGENT_SHADOW).catch(() => undefined),
    ]);
    if (isUnlisted(agent, address.device)) throw unlisted(address);
    return { address, head, agent };
  }

  /** Enough of the device, read anew, to find this point without mistaking which model is meant. */
  async targetFor(address: DeviceAddress, point: string): Promise<Target> {
    const { head: shadow } = await this.recipient(address);
    const head = readingIn(address, shadow);
    const readAt = shadow.timestamp ?? Math.floor(this.shadows.clock.now() / 1000);
    // The battery model is whole in the head, and a DISCONNECT should not wait for a container's parts.
    const isInHead = /^\s*802\./.test(point) && Object.values(head.models).some(({ id }) => id === 802);
    const parts = isInHead ? [] : await this.cache.partsOf(address, shadow, 0);
    const documents = documentsIn(parts, {});
    if (documents.length === parts.length)
      return { head, document: join(head, documents), sources: [head, ...documents], readAt };
    const problem = `some shadows of ${formatAddress(address)} are missing, so ${point} cannot be placed with certainty`;
    throw new SunbridgeError("DEVICE_INCOMPLETE", problem, "Try again when the agent has reported them");
  }

  /** For naming points: none while the device has no reading that can be understood. */
  async modelsOf(address: DeviceAddress): Promise<Models> {
    try {
      return (await this.read(address, {})).reported.models;
    } catch (error) {
      if (codeOf(error) === "NO_READING" || codeOf(error) === "SHADOW_MALFORMED") return {};
      throw error;
    }
  }

  async existingHead(address: DeviceAddress): Promise<Shadow> {
    const head = await this.head(address);
    if (head) return head;
    throw await this.whyMissing(address);
  }

  forget(address: DeviceAddress): void {
    this.cache.forget(address);
  }

  private head({ thing, device }: DeviceAddress): Promise<Shadow | undefined> {
    return this.shadows.get(thing, sunspecShadow(device));
  }

  private async whyMissing(address: DeviceAddress): Promise<SunbridgeError> {
    if (!(await this.shadows.get(address.thing, chargerShadow(address.device)))) return notFound(address);
    const problem = `${formatAddress(address)} is a charger, which has no SunSpec points`;
    return new SunbridgeError(
      "DEVICE_IS_CHARGER",
      problem,
      "Read it with `sunbridge get`, or the client's charger()",
    );
  }

  /** A classic shadow can be read without the stack's option, and even without the stack. */
  private async readClassic(address: DeviceAddress, { scaleFactors }: GetOptions): Promise<Snapshot> {
    const stack = await this.stack().catch((error: unknown) => {
      if (codeOf(error) === "STACK_NOT_FOUND" && address.device === "classic") return undefined;
      throw error;
    });
    const isClassic = address.device === (stack?.classic?.device ?? "classic");
    const shadow = isClassic ? await this.shadows.get(address.thing) : undefined;
    if (!holdsModels(shadow?.state?.reported)) throw await this.whyMissing(address);
    const timestamp = writtenAt(shadow?.metadata?.reported);
    const options = { ...stack?.classic, scaleFactors: { ...stack?.classic?.scaleFactors, ...scaleFactors } };
    return {
      reported: classicHead(shadow?.state?.reported, timestamp, options),
      freshness: freshnessOf({ timestamp }, this.shadows.clock.now()),
      complete: true,
    };
  }
}
