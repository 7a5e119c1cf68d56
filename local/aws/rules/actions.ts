import { arn } from "../account.js";
import { appendToLog } from "../folder/files.js";
import type { Folder } from "../folder/folder.js";
import type { Identities } from "../iam/identities.js";
import type { Broker } from "../iot/broker.js";
import { publishProblem } from "../iot/topics.js";
import type { Lambdas } from "../functions/lambdas.js";
import type { Queues } from "../services/queues.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";
import type { RuleInput } from "./functions.js";
import { compileSubstitution } from "./sql.js";

/** One entry of a rule's `Actions`. */
export interface ActionProperties {
  Lambda?: { FunctionArn: string };
  Republish?: { RoleArn: string; Topic: string; Qos?: number };
  Sqs?: { RoleArn: string; QueueUrl: string; UseBase64?: boolean };
  CloudwatchLogs?: { RoleArn: string; LogGroupName: string };
}

export interface Action {
  /** As an error message names them. */
  name: string;
  resource: string;
  /** Throws if the action fails. */
  run(payload: Buffer, input: RuleInput): void;
}

/** What actions act on. */
export interface Targets {
  identities: Identities;
  broker: Broker;
  lambdas: Lambdas;
  queues: Queues;
  folder: Folder;
}

type Properties<Kind extends keyof ActionProperties> = NonNullable<ActionProperties[Kind]>;

function lambda({ FunctionArn }: Properties<"Lambda">, ruleArn: string, { lambdas }: Targets): Action {
  const target = lambdas.find(FunctionArn);
  if (!target) throw invalidTemplate(`a rule invokes ${FunctionArn}, which the template does not define`);
  return {
    name: "LambdaAction",
    resource: FunctionArn,
    run(payload) {
      target.requirePermission("iot.amazonaws.com", ruleArn);
      lambdas.enqueue(target, payload);
    },
  };
}

function republish(
  { RoleArn, Topic, Qos = 0 }: Properties<"Republish">,
  { identities, broker }: Targets,
): Action {
  const role = identities.role(RoleArn);
  const topicOf = compileSubstitution(Topic);
  return {
    name: "RepublishAction",
    resource: Topic,
    run(payload, input) {
      const topic = topicOf(input) ?? "";
      const problem = publishProblem({ topic, payload, qos: Qos });
      if (problem) throw new Error(`Cannot republish: ${problem}`);
      role.require("iot:Publish", arn("iot", `topic/${topic}`));
      broker.publish(topic, payload, { qos: Qos === 1 ? 1 : 0 });
    },
  };
}

function sqs({ RoleArn, QueueUrl, UseBase64 }: Properties<"Sqs">, { identities, queues }: Targets): Action {
  const role = identities.role(RoleArn);
  return {
    name: "SqsAction",
    resource: QueueUrl,
    run(payload) {
      const queue = queues.find(QueueUrl);
      role.require("sqs:SendMessage", queue.arn);
      queue.send(payload.toString(UseBase64 ? "base64" : "utf8"));
    },
  };
}

function logs(
  { RoleArn, LogGroupName }: Properties<"CloudwatchLogs">,
  { identities, folder }: Targets,
): Action {
  const role = identities.role(RoleArn);
  return {
    name: "CloudwatchLogsAction",
    resource: LogGroupName,
    run(payload) {
      role.require("logs:PutLogEvents", arn("logs", `log-group:${LogGroupName}:log-stream:rule`));
      appendToLog(folder.path("logs", `${encodeURIComponent(LogGroupName)}.log`), `${payload.toString()}\n`);
    },
  };
}

export function compileAction(action: ActionProperties, ruleArn: string, targets: Targets): Action {
  if (action.Lambda) return lambda(action.Lambda, ruleArn, targets);
  if (action.Republish) return republish(action.Republish, targets);
  if (action.Sqs) return sqs(action.Sqs, targets);
  if (action.CloudwatchLogs) return logs(action.CloudwatchLogs, targets);
  throw unsupported(`the rule action ${Object.keys(action).join(", ")}`);
}
