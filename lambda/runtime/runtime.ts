/** The real clients, built once for each container. Only the files in entries/ import this. */
import { Logger } from "@aws-lambda-powertools/logger";
import { Metrics, MetricUnit } from "@aws-lambda-powertools/metrics";
import { PublishCommand } from "@aws-sdk/client-iot-data-plane";
import { Aws } from "../../client/aws/aws.js";
import { Records } from "../../client/store/records.js";
import type { Publish, Report } from "../shared/ports.js";
import { Table } from "../shared/table.js";

export function setting(name: string): string {
  const value = process.env[name];
  if (value === undefined) throw new Error(`The function's environment lacks ${name}`);
  return value;
}

export const aws = new Aws();

export const table = new Table(aws.documents, setting("TABLE"), Number(setting("RETENTION_DAYS")));

export const records = new Records(aws, () => Promise.resolve(setting("TABLE")));

export const publish: Publish = async (topic, message) => {
  const data = await aws.data();
  await data.send(new PublishCommand({ topic, qos: 1, payload: JSON.stringify(message) }));
};

const logger = new Logger();
const metrics = new Metrics({ namespace: "Sunbridge" });

export const logError = (error: unknown): void => logger.error("A request failed", { error });

/** One log line, and a count in one of the metrics that the stack alarms on. */
export function logAndCount(metric: string, message: string, about: object, count = 1): void {
  logger.error(message, { ...about });
  metrics.addMetric(metric, MetricUnit.Count, count).publishStoredMetrics();
}

export const report: Report = {
  warn: (message, about) => logger.warn(message, { ...about }),
  skipped: (message, about, count) => logAndCount("Skipped", message, { ...about, skipped: count }, count),
};
