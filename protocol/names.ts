/** Every topic, shadow and parameter name that the agent, the stack and cloud apps share. */

export const THING_NAME = /^[a-zA-Z0-9:_-]{1,128}$/;
export const DEVICE_NAME = /^[a-z0-9-]{1,40}$/;

export const MAX_ISSUER = 64;

/** The most devices that an agent may have, and the most chargers. */
export const MAX_DEVICES = 64;

/** The SSM parameter in which the stack lists its resources. */
export const STACK_PARAMETER = "/sunbridge/stack";

export const SUNSPEC_SHADOW_PREFIX = "sunspec_";
export const CHARGER_SHADOW_PREFIX = "charger_";
/** Says whether the thing's agent is online, and which devices it has. */
export const AGENT_SHADOW = "sunbridge_agent";

/** Part 0 is the head. */
export const sunspecShadow = (device: string, part = 0): string =>
  `${SUNSPEC_SHADOW_PREFIX}${device}${part === 0 ? "" : `_${part}`}`;

export const chargerShadow = (device: string): string => `${CHARGER_SHADOW_PREFIX}${device}`;

export const shadowTopic = (thing: string, shadow: string): string =>
  `$aws/things/${thing}/shadow/name/${shadow}`;

export type TelemetryKind = "der" | "event" | "inverter";

export const telemetryTopic = (thing: string, device: string, kind: TelemetryKind): string =>
  `dt/sunbridge/${thing}/${device}/${kind}`;

export const postedInverterTopic = (sender: string): string => `dt/sunbridge-posted/${sender}/inverter`;

export const BACKLOG_RULE = "sunbridge_backlog";

/** Basic Ingest: the rule sees `<thing>/<device>`. */
export const backlogTopic = (thing: string, device: string): string =>
  `$aws/rules/${BACKLOG_RULE}/${thing}/${device}`;

/** Brings the agent each `BacklogAck`, and a receipt for each update that one of its shadows accepts. */
export const ackTopic = (thing: string): string => `cmd/sunbridge/${thing}/ack`;

/** The shadow service ignores a last will, so it goes to a plain topic and a rule passes it on. */
export const lastWillTopic = (thing: string): string => `sunbridge/${thing}/will`;
