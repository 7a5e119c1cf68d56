import { parseJson } from "../../common/json.js";
import { checkThingName, type DeviceAddress, parseAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { telemetryTopic } from "../../protocol/names.js";
import type { DerData } from "../../telemetry/index.js";
import type { TelInvMessage } from "../../telemetry/tel-inv/from-reading.js";
import type { Aws } from "../aws/aws.js";

interface Payloads {
  der: DerData;
  event: DeviceEvent;
  inverter: TelInvMessage;
}

/** A message from one of a device's telemetry topics. Check `kind` to narrow `data`. */
export type TelemetryMessage = {
  [Kind in keyof Payloads]: DeviceAddress & { kind: Kind; data: Payloads[Kind] };
}[keyof Payloads];

export interface WatchOptions {
  /** Told when the connection is lost, and when it is back. What was published between is only in the history. */
  onConnection?: (connected: boolean) => void;
}

export interface Watch {
  close(): Promise<void>;
}

const KINDS: string[] = ["der", "event", "inverter"] satisfies (keyof Payloads)[];

function filterFor(target: string): string {
  const { thing, device } = target.includes("/")
    ? parseAddress(target)
    : { thing: target === "*" ? "+" : checkThingName(target), device: "+" };
  return telemetryTopic(thing, device, "der").replace(/der$/, "+");
}

export async function watch(
  aws: Aws,
  target: string,
  listener: (message: TelemetryMessage) => void,
  { onConnection }: WatchOptions,
): Promise<Watch> {
  const filter = filterFor(target);
  const { subscribe } = await import("../aws/subscription.js");
  function onMessage(topic: string, payload: string): void {
    const [thing, device, kind = ""] = topic.split("/").slice(-3);
    const data = parseJson(payload);
    if (!KINDS.includes(kind) || typeof data !== "object" || data === null) return;
    listener({ thing, device, kind, data } as TelemetryMessage);
  }
  return { close: await subscribe(aws, filter, { onMessage, onConnection }) };
}
