import { RemovalPolicy, Token } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { isObject } from "../common/json.js";
import { SILENCE_CHECK_MINUTES } from "../protocol/fleet/silence.js";
import { DEVICE_NAME } from "../protocol/names.js";

export interface ClassicShadowOptions {
  /** By model id, such as `{ 802: { SoC_SF: -1 } }`. A value without its scale factor is left out. */
  scaleFactors: Record<string, Record<string, number>>;
  /** The device name in topics and history. Default: `classic`. */
  device?: string;
  /** Which way the battery's positive power flows. Default: by maker, else by `ChaSt`, else `discharge`. */
  batteryPositive?: "charge" | "discharge";
}

export interface SunbridgeProps {
  /** How long readings and events are kept, from when they arrive. Default: 90. */
  retentionDays?: number;
  /** How long the Lambdas' logs are kept: a period that CloudWatch Logs offers. Default: 30. */
  logRetentionDays?: number;
  /** Receives device alarms and the stack's own alarms, as a topic or its ARN. */
  alarmTopic?: ITopic | string;
  /** Subscribed to `alarmTopic`, or to a new topic. */
  alarmEmail?: string;
  /** How long an agent or device may be silent before the topic is told, or false for never. Default: 15. */
  silenceMinutes?: number | false;
  /** Also maps shadow-sunspec documents that other firmware writes to things' classic shadows. */
  classicShadows?: ClassicShadowOptions;
  /** Also keeps every tel_inv message in S3, with the Glue table `sunbridge.tel_inverter`. Default: false. */
  inverterArchive?: boolean;
  /** The HTTP API's limit for all callers together. A burst may be twice as many. Default: 100. */
  apiRequestsPerSecond?: number;
  /** How fast agents catch up after an outage, all together. A batch has up to 200 readings. Default: 50. */
  backlogBatchesPerSecond?: number;
  /** An existing or restored table, or its name, to use in place of a new one. It holds wallets and tokens too. */
  table?: ITable | string;
  /** What becomes of the table and the bucket that the construct made, when they leave the stack. Default: retain. */
  removalPolicy?: RemovalPolicy;
  /** Leaves the IoT policies on their certificates when the stack goes. Default: false. */
  retainDevicePolicy?: boolean;
  /** For a stack that follows one whose policy was retained. Default: `sunbridge-device`. */
  devicePolicyName?: string;
}

export class InvalidOption extends Error {
  readonly code = "STACK_OPTION";

  constructor(option: string, expected: string) {
    super(`STACK_OPTION: ${option} is not valid. Give ${expected}.`);
  }
}

const isWhole = (value: unknown, min: number, max: number): boolean =>
  typeof value === "number" && Number.isInteger(value) && value >= min && value <= max;

const matches = (value: string, form: RegExp): boolean => Token.isUnresolved(value) || form.test(value);

function checkClassic(options: ClassicShadowOptions): void {
  const known = ["scaleFactors", "device", "batteryPositive"];
  if (!isObject(options) || Object.keys(options).some((key) => !known.includes(key))) {
    throw new InvalidOption("classicShadows", `an object with the keys ${known.join(", ")}`);
  }
  const { scaleFactors, device, batteryPositive } = options;
  const isModel = ([id, factors]: [string, unknown]): boolean =>
    /^\d+$/.test(id) && isObject(factors) && Object.values(factors).every((sf) => isWhole(sf, -10, 10));
  if (!isObject(scaleFactors) || !Object.entries(scaleFactors).every(isModel)) {
    const expected = 'whole numbers from -10 to 10 by model id, such as {"802":{"SoC_SF":-1}}';
    throw new InvalidOption("classicShadows.scaleFactors", expected);
  }
  if (device !== undefined && (typeof device !== "string" || !DEVICE_NAME.test(device))) {
    throw new InvalidOption("classicShadows.device", "up to 40 lower-case letters, digits and hyphens");
  }
  if (![undefined, "charge", "discharge"].includes(batteryPositive)) {
    throw new InvalidOption("classicShadows.batteryPositive", "charge or discharge");
  }
}

export function checkProps(props: SunbridgeProps): void {
  const { retentionDays, logRetentionDays, alarmTopic, alarmEmail, classicShadows } = props;
  if (retentionDays !== undefined && !isWhole(retentionDays, 1, 36_500)) {
    throw new InvalidOption("retentionDays", "a whole number of days from 1 to 36500");
  }
  const periods = Object.values(RetentionDays).filter((days) => isWhole(days, 1, 3653)) as number[];
  if (logRetentionDays !== undefined && !periods.includes(logRetentionDays)) {
    throw new InvalidOption("logRetentionDays", `one of ${periods.join(", ")}`);
  }
  if (typeof alarmTopic === "string" && !matches(alarmTopic, /^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/)) {
    throw new InvalidOption("alarmTopic", "the ARN of a standard SNS topic");
  }
  if (alarmEmail !== undefined && !matches(alarmEmail, /^[^\s@,;]+@[^\s@,;]+$/)) {
    throw new InvalidOption("alarmEmail", "one e-mail address");
  }
  const { silenceMinutes = false } = props;
  if (silenceMinutes !== false && !isWhole(silenceMinutes, SILENCE_CHECK_MINUTES, 10_080)) {
    throw new InvalidOption(
      "silenceMinutes",
      `a whole number from ${SILENCE_CHECK_MINUTES} to 10080, or false`,
    );
  }
  if (silenceMinutes !== false && alarmTopic === undefined && alarmEmail === undefined) {
    throw new InvalidOption("silenceMinutes", "alarmTopic or alarmEmail too, so that someone is told");
  }
  for (const flag of ["inverterArchive", "retainDevicePolicy"] as const) {
    if (![undefined, true, false].includes(props[flag])) throw new InvalidOption(flag, "true or false");
  }
  if (typeof props.table === "string" && !matches(props.table, /^[\w.-]{3,255}$/)) {
    throw new InvalidOption("table", "the name, not the ARN, of a DynamoDB table in the stack's region");
  }
  if (props.devicePolicyName !== undefined && !matches(props.devicePolicyName, /^[\w+=,.@-]{1,128}$/)) {
    throw new InvalidOption("devicePolicyName", "up to 128 letters, digits and characters of _+=,.@-");
  }
  // Neither a table nor a bucket has snapshots.
  const removals = [RemovalPolicy.RETAIN, RemovalPolicy.DESTROY, RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE];
  if (props.removalPolicy !== undefined && !removals.includes(props.removalPolicy)) {
    throw new InvalidOption("removalPolicy", `one of ${removals.join(", ")}`);
  }
  if (props.apiRequestsPerSecond !== undefined && !isWhole(props.apiRequestsPerSecond, 1, 2500)) {
    throw new InvalidOption("apiRequestsPerSecond", "a whole number from 1 to 2500");
  }
  // One row keeps the pace, with two writes a batch, and a row takes 1,000 a second.
  if (props.backlogBatchesPerSecond !== undefined && !isWhole(props.backlogBatchesPerSecond, 1, 250)) {
    throw new InvalidOption("backlogBatchesPerSecond", "a whole number from 1 to 250");
  }
  if (classicShadows !== undefined) checkClassic(classicShadows);
}
