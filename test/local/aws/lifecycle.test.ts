import { execFileSync } from "node:child_process";
import { appendFileSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { describe, expect, test } from "vitest";
import { Journal } from "../../../local/aws/folder/journal.js";
import { runCli, scratchFolder, startCli } from "../../support/processes.js";
import { connectThing } from "../../support/stand-in.js";
import { allow, lambda, resource, role, rule, standInWith, table } from "./fixture.js";

test("a restart keeps ports, keys, things, shadows and tables, and adds a new index", async () => {
  const dir = scratchFolder();
  const first = await standInWith({ Table: table("items") }, { dir });
  const garage = await first.provision("garage");
  const Item = { pk: { S: "a" }, site: { S: "home" } };
  await new DynamoDB(first.config).putItem({ TableName: "items", Item });
  await new IoTDataPlane(first.config).updateThingShadow({
    thingName: "garage",
    payload: '{"state":{"reported":{"W":5}}}',
  });
  await first.close();
  expect(existsSync(join(dir, "env"))).toBe(false);

  const indexed = table("items", {
    AttributeDefinitions: ["pk", "site"].map((AttributeName) => ({ AttributeName, AttributeType: "S" })),
    GlobalSecondaryIndexes: [
      {
        IndexName: "bySite",
        KeySchema: [{ AttributeName: "site", KeyType: "HASH" }],
        Projection: { ProjectionType: "ALL" },
      },
    ],
  });
  const second = await standInWith({ Table: indexed }, { dir });
  expect(second.env).toEqual(first.env);
  expect((await new DynamoDB(second.config).scan({ TableName: "items", IndexName: "bySite" })).Items).toEqual(
    [Item],
  );
  (await connectThing(garage)).publish("$aws/things/garage/shadow/get", "");
  await expect
    .poll(() => second.published(/get\/accepted$/))
    .toMatchObject([{ state: { reported: { W: 5 } }, version: 1 }]);
});

test("it stops in the middle of DynamoDB calls", async () => {
  const aws = await standInWith({ Table: table("items") });
  const db = new DynamoDB({ ...aws.config, maxAttempts: 1 });
  async function writeUntilRefused(S) {
    for (;;) await db.putItem({ TableName: "items", Item: { pk: { S } } });
  }
  const writers = Promise.allSettled([..."abcdefgh"].map(writeUntilRefused));
  await expect.poll(() => aws.calls["dynamodb:PutItem"]).toBeGreaterThan(20);
  await aws.close();
  await writers;
  expect(aws.logged).toEqual([]);
});

test("a journal survives a torn last write, stays small, and names a damaged line", () => {
  const path = join(scratchFolder(), "journal");
  const journal = new Journal(path);
  for (let count = 0; count < 100; count++) journal.set("big", "x".repeat(100_000));
  expect(statSync(path).size).toBeLessThan(5_000_000);
  journal.delete("big");
  journal.set("a", 1);
  appendFileSync(path, '["a",2');
  new Journal(path).set("b", 3);
  expect(Object.fromEntries(new Journal(path).entries())).toEqual({ a: 1, b: 3 });
  appendFileSync(path, "junk\n");
  expect(() => new Journal(path)).toThrow(/line 3 of .* is damaged/);
});

test.for([
  ["the resource type AWS::EC2::Instance (Odd)", resource("EC2::Instance")],
  ["the SQL function md5", rule("odd", "SELECT md5(a) AS b", {})],
  ["the rule action Kafka", rule("odd", "SELECT *", { Kafka: {} })],
  ["the policy condition DateLessThan", role(allow("*", "*", { DateLessThan: {} }))],
  [
    "the template function Fn::ImportValue",
    resource("SQS::Queue", { QueueName: { "Fn::ImportValue": "a" } }),
  ],
  ["refers to Gone", resource("SQS::Queue", { QueueName: { Ref: "Gone" } })],
  ["index.mjs is missing", lambda("unbuilt")],
  [
    "AWS allows 2048",
    resource("IoT::Policy", { PolicyDocument: { Statement: allow("*", "a".repeat(2048)) } }),
  ],
  ["DynamoDB refuses the table", table("items", { AttributeDefinitions: [] })],
])("a template stops it, and frees the folder: %s", async ([problem, Odd]) => {
  const dir = scratchFolder();
  await expect(standInWith({ Odd, Role: role() }, { dir })).rejects.toThrow(problem);
  await standInWith({}, { dir });
});

describe("sunbridge local", () => {
  async function started(dir) {
    const running = startCli(["local", "--dir", dir]);
    await expect.poll(() => running.stderr).toContain("set -a");
    return running;
  }

  test("writes an env file for shells and Node, has its folder to itself, and comes back after a kill", async () => {
    const dir = join(scratchFolder(), "my folder");
    const envFile = join(dir, "env");
    const first = await started(dir);
    const options = { env: {}, encoding: "utf8" };
    const inShell = execFileSync(
      "/bin/sh",
      ["-c", 'set -a; . "$0"; printf "%s\\n" "$SUNBRIDGE_CA"', envFile],
      options,
    );
    const inNode = execFileSync(
      process.execPath,
      [`--env-file=${envFile}`, "-p", "process.env.SUNBRIDGE_CA"],
      options,
    );
    expect([inShell, inNode]).toEqual(Array(2).fill(`${dir}/ca.pem\n`));

    const env = readFileSync(envFile, "utf8");
    expect(await runCli(["local", "--dir", dir])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^STAND_IN_RUNNING.*\n$/),
    });
    expect(readFileSync(envFile, "utf8")).toBe(env);

    first.child.kill("SIGKILL");
    await first.exited;
    const second = await started(dir);
    expect(readFileSync(envFile, "utf8")).toBe(env);
    second.child.kill("SIGTERM");
    expect((await second.exited).code).toBe(0);
  });

  test("refuses a newer format, and a file in place of a folder", async () => {
    const manifest = join(scratchFolder(), "stand-in.json");
    writeFileSync(manifest, '{"format":2}');
    await expect(standInWith({}, { dir: join(manifest, "..") })).rejects.toThrow("has format 2");
    expect(await runCli(["local", "--dir", manifest])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^STAND_IN_FOLDER.*\n$/),
    });
  });
});
