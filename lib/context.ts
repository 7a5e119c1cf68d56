import type { RemovalPolicy } from "aws-cdk-lib";
import type { Node } from "constructs";
import { InvalidOption, type SunbridgeProps } from "./props.js";

/** `-c key=value` gives strings, and cdk.json gives JSON. The construct checks the values. */
export function propsFromContext(node: Node): SunbridgeProps {
  function option<Value>(key: string, convert: (given: unknown) => Value): Value | undefined {
    const given: unknown = node.tryGetContext(key);
    try {
      return given === undefined ? undefined : convert(given);
    } catch {
      throw new InvalidOption(key, "JSON, quoted so that the shell keeps it whole");
    }
  }
  const json = <Value>(given: unknown): Value =>
    (typeof given === "string" ? JSON.parse(given) : given) as Value;

  return {
    retentionDays: option("retentionDays", Number),
    logRetentionDays: option("logRetentionDays", Number),
    alarmTopic: option("alarmTopic", String),
    alarmEmail: option("alarmEmail", String),
    silenceMinutes: option("silenceMinutes", (given) => (String(given) === "false" ? false : Number(given))),
    classicShadows: option("classicShadows", json<SunbridgeProps["classicShadows"]>),
    inverterArchive: option("inverterArchive", json<boolean>),
    backlogBatchesPerSecond: option("backlogBatchesPerSecond", Number),
    apiRequestsPerSecond: option("apiRequestsPerSecond", Number),
    table: option("table", String),
    removalPolicy: option("removalPolicy", (given) => given as RemovalPolicy),
    retainDevicePolicy: option("retainDevicePolicy", json<boolean>),
    devicePolicyName: option("devicePolicyName", String),
  };
}
