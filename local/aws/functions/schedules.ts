import { randomUUID } from "node:crypto";
import { messageOf } from "../../../common/error.js";
import type { Log } from "../account.js";
import type { Identities } from "../iam/identities.js";
import type { Resource, Stack } from "../template/stack.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";
import type { Lambdas } from "./lambdas.js";

interface ScheduleProperties {
  ScheduleExpression: string;
  State?: string;
  StartDate?: string;
  EndDate?: string;
  Target: { Arn: string; RoleArn: string; Input?: string };
}

interface Parts {
  stack: Stack;
  identities: Identities;
  lambdas: Lambdas;
  log: Log;
}

interface Schedule {
  everyMs: number;
  run(scheduledAt: number): void;
}

const UNIT_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };
/** Node's timers hold no more. */
const LONGEST_MS = 2 ** 31 - 1;

function intervalOf(expression: string): number {
  const [, count, unit] = /^rate\(([1-9]\d*) (minute|hour|day)s?\)$/.exec(expression) ?? [];
  const everyMs = Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS];
  if (!(everyMs <= LONGEST_MS)) throw unsupported(`the schedule expression ${expression}`);
  return everyMs;
}

function compile(resource: Resource<ScheduleProperties>, { identities, lambdas, log }: Parts): Schedule {
  const { ScheduleExpression, StartDate, EndDate, Target } = resource.properties;
  if (StartDate ?? EndDate) throw unsupported(`a schedule's start or end date (${resource.id})`);
  if (!Target.Arn.includes(":lambda:")) throw unsupported(`the schedule target ${Target.Arn}`);
  const target = lambdas.find(Target.Arn);
  if (!target) throw invalidTemplate(`a schedule invokes ${Target.Arn}, which the template does not define`);
  const role = identities.role(Target.RoleArn);
  return {
    everyMs: intervalOf(ScheduleExpression),
    run(scheduledAt) {
      const input = (Target.Input ?? "{}")
        .replaceAll("<aws.scheduler.schedule-arn>", resource.arn)
        .replaceAll("<aws.scheduler.scheduled-time>", `${new Date(scheduledAt).toISOString().slice(0, 19)}Z`)
        .replaceAll("<aws.scheduler.execution-id>", randomUUID())
        .replaceAll("<aws.scheduler.attempt-number>", "1");
      try {
        role.require("lambda:InvokeFunction", target.resource.arn);
        lambdas.enqueue(target, Buffer.from(input));
      } catch (error) {
        log(`Schedule ${resource.name} failed: ${messageOf(error)}`);
      }
    },
  };
}

/** EventBridge Scheduler, for rates that invoke a Lambda. Each first runs one interval after the start. */
export function startSchedules(parts: Parts): { runAll: (scheduledAt?: number) => void; stop: () => void } {
  const schedules = parts.stack
    .ofType<ScheduleProperties>("AWS::Scheduler::Schedule")
    .filter(({ properties }) => properties.State !== "DISABLED")
    .map((resource) => compile(resource, parts));
  const timers = schedules.map((each) => setInterval(() => each.run(Date.now()), each.everyMs));
  return {
    runAll: (scheduledAt = Date.now()) => schedules.forEach((each) => each.run(scheduledAt)),
    stop: () => timers.forEach(clearInterval),
  };
}
