import { expect, it } from "vitest";
import { invocationFor } from "../../client/failures/record.js";
import { compileSql } from "../../local/aws/rules/sql.js";
import { builtTemplate } from "../support/stand-in.js";

const propertiesOf = (type) =>
  Object.values(builtTemplate().Resources).flatMap(({ Type, Properties }) =>
    Type === type ? Properties : [],
  );

/** A payload that has something of its own at every path that the SQL names. */
function payloadFor(sql) {
  const payload = {};
  for (const [path] of sql.matchAll(/[\w.]+/g))
    path.split(".").reduce((node, key) => (node[key] ??= {}), payload).found = path;
  return payload;
}

const invoking = propertiesOf("AWS::IoT::TopicRule")
  .filter(({ TopicRulePayload }) => TopicRulePayload.Actions[0].Lambda)
  .map(({ RuleName, TopicRulePayload }) => [RuleName, TopicRulePayload.Sql]);

it.each(invoking)("replays all that %s would have selected", (ruleName, sql) => {
  const json = payloadFor(sql);
  const topic = "a/b/c/d/e/f";
  const record = JSON.stringify({ ruleName, topic, base64OriginalPayload: btoa(JSON.stringify(json)) });
  const functions = { ingest: "ingest", presence: "presence", backlog: "backlog" };
  const selected = compileSql(sql).select({ topic, json, receivedAt: 9 });
  expect(invocationFor(record, 9, { functions }).event).toEqual({ ...selected, replayed: true });
});

it("raises an alarm when ingest is throttled or late", () => {
  expect(propertiesOf("AWS::CloudWatch::Alarm")).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        MetricName: "Throttles",
        Dimensions: [{ Name: "FunctionName", Value: { Ref: expect.stringContaining("Ingest") } }],
      }),
      expect.objectContaining({ MetricName: "Late", Dimensions: [{ Name: "service", Value: "ingest" }] }),
    ]),
  );
});
