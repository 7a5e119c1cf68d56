import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../../common/error.js";
import { parseJson } from "../../../common/json.js";
import type { Log } from "../account.js";
import type { Background } from "../background.js";
import type { FaultHooks } from "../faults.js";
import type { Message } from "../iot/messages.js";
import { BASIC_INGEST, matchesFilter } from "../iot/topics.js";
import type { Resource, Stack } from "../template/stack.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";
import { type Action, type ActionProperties, compileAction, type Targets } from "./actions.js";
import type { RuleInput } from "./functions.js";
import { compileSql, type Query } from "./sql.js";

const SQL_VERSION = "2016-03-23";

interface RuleProperties {
  TopicRulePayload: {
    Sql: string;
    AwsIotSqlVersion?: string;
    RuleDisabled?: boolean;
    Actions: ActionProperties[];
    ErrorAction?: ActionProperties;
  };
}

interface Rule extends Query {
  name: string;
  disabled: boolean;
  actions: Action[];
  errorAction?: Action;
}

interface EngineOptions extends Targets {
  stack: Stack;
  background: Background;
  faults: FaultHooks;
  log: Log;
}

function compileRule({ name, arn, properties }: Resource<RuleProperties>, targets: Targets): Rule {
  const {
    Sql,
    AwsIotSqlVersion = "2015-10-08",
    RuleDisabled = false,
    Actions,
    ErrorAction,
  } = properties.TopicRulePayload;
  if (!/^\w{1,128}$/.test(name)) throw invalidTemplate(`AWS does not allow the rule name ${name}`);
  if (AwsIotSqlVersion !== SQL_VERSION) throw unsupported(`the SQL version ${AwsIotSqlVersion} (${name})`);
  return {
    ...compileSql(Sql),
    name,
    disabled: RuleDisabled,
    actions: Actions.map((action) => compileAction(action, arn, targets)),
    errorAction: ErrorAction && compileAction(ErrorAction, arn, targets),
  };
}

function runRule(rule: Rule, input: RuleInput, original: Buffer, log: Log): void {
  const attempt = (action: Action, payload: Buffer): object[] => {
    try {
      action.run(payload, input);
      return [];
    } catch (error) {
      log(`Rule ${rule.name} failed its ${action.name}: ${messageOf(error)}`);
      return [{ failedAction: action.name, failedResource: action.resource, errorMessage: messageOf(error) }];
    }
  };
  if (!rule.where(input)) return;
  const payload = rule.select ? Buffer.from(JSON.stringify(rule.select(input)) ?? "") : original;
  const failures = rule.actions.flatMap((action) => attempt(action, payload));
  if (failures.length === 0 || !rule.errorAction) return;
  const report = {
    ruleName: rule.name,
    topic: input.topic,
    cloudwatchTraceId: randomUUID(),
    clientId: input.clientId ?? "N/A",
    base64OriginalPayload: original.toString("base64"),
    failures,
  };
  attempt(rule.errorAction, Buffer.from(JSON.stringify(report)));
}

/** Runs the template's topic rules on every message published from now on. */
export function startRules(options: EngineOptions): void {
  const { stack, broker, background, faults, log } = options;
  const rules = stack.ofType<RuleProperties>("AWS::IoT::TopicRule").map((rule) => compileRule(rule, options));

  broker.messages.listen(({ topic: published, payload, clientId, direction }: Message) => {
    if (direction === "out") return;
    const [, addressee, topic = published] = BASIC_INGEST.exec(published) ?? [];
    const reaches = ({ name, filter }: Rule): boolean =>
      (addressee === undefined ? filter !== undefined : name === addressee) &&
      (filter === undefined || matchesFilter(topic, filter));
    const reached = rules.filter(
      (rule) => reaches(rule) && !rule.disabled && !faults.disableRule?.(rule.name),
    );
    if (reached.length === 0) return;
    const input = { topic, json: parseJson(payload), clientId, receivedAt: Date.now() };
    // A later turn, so that a rule which feeds itself cannot stall everything else.
    for (const rule of reached) background.add(nextTurn().then(() => runRule(rule, input, payload, log)));
  });
}
