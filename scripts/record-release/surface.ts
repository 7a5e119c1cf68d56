/** What programs and deployments rely on. The tests take it from today's build in the same way. */
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import type { Checkout } from "./checkout.js";

type Json = Record<string, unknown>;
export type Manifest = { version: string; bin: Json; exports: Record<string, string | { types: string }> };
type Resource = { Type: string; DeletionPolicy?: string; Properties?: Json };

export const EVERY_OPTION = {
  retentionDays: "7",
  logRetentionDays: "7",
  alarmEmail: "operator@example.com",
  classicShadows: '{"scaleFactors":{"802":{"SoC_SF":-1}},"device":"old","batteryPositive":"charge"}',
  inverterArchive: "true",
  apiRequestsPerSecond: "10",
  backlogBatchesPerSecond: "10",
  silenceMinutes: "30",
};

/** Each stateful type, with the properties whose change makes CloudFormation replace it. */
const STATEFUL: Record<string, string[]> = {
  "AWS::DynamoDB::Table": ["TableName", "KeySchema", "LocalSecondaryIndexes", "ImportSourceSpecification"],
  "AWS::S3::Bucket": ["BucketName"],
  "AWS::SQS::Queue": ["QueueName", "FifoQueue"],
  "AWS::SNS::Topic": ["TopicName", "FifoTopic"],
  "AWS::SNS::Subscription": ["TopicArn", "Protocol", "Endpoint"],
  "AWS::SSM::Parameter": ["Name"],
  "AWS::Logs::LogGroup": ["LogGroupName"],
  "AWS::IoT::Policy": ["PolicyName"],
  "AWS::ApiGatewayV2::Api": ["ProtocolType"],
  "AWS::ApiGatewayV2::Stage": ["ApiId", "StageName"],
  "AWS::KinesisFirehose::DeliveryStream": ["DeliveryStreamName", "DeliveryStreamType"],
  "AWS::Glue::Database": ["CatalogId", "DatabaseInput.Name"],
  "AWS::Glue::Table": ["CatalogId", "DatabaseName", "TableInput.Name"],
};

const byName = (names: string[]): Json => Object.fromEntries(names.map((name) => [name, true]));
const at = (value: unknown, path: string): unknown =>
  path.split(".").reduce((inner, key) => (inner as Json | undefined)?.[key], value);

/** `const` marks what may not even grow. */
function resourcesIn(file: string): Json {
  const template = JSON.parse(readFileSync(file, "utf8")) as {
    Resources: Record<string, Resource>;
    Outputs: Json;
  };
  const held: Json = { outputs: byName(Object.keys(template.Outputs)) };
  for (const [id, { Type, DeletionPolicy, Properties = {} }] of Object.entries(template.Resources)) {
    if (Properties.Namespace === "Sunbridge") held[`metric ${String(Properties.MetricName)}`] = true;
    const fixed = STATEFUL[Type]?.map((path) => [path, at(Properties, path) ?? null] as const);
    if (!fixed) continue;
    const keys = (Properties.KeySchema as Json[] | undefined)?.map(({ AttributeName }) =>
      (Properties.AttributeDefinitions as Json[]).find((one) => one.AttributeName === AttributeName),
    );
    held[id] = { const: { Type, ...Object.fromEntries(fixed), keys } };
    if (DeletionPolicy === "Retain") held[`${id} outlives the stack`] = true;
  }
  return held;
}

export function stackOf(checkout: Checkout, scratch: string, options: Json): Json {
  const { context } = checkout.load("./cdk.json") as { context: Json };
  const CDK_CONTEXT_JSON = JSON.stringify({ ...context, ...options, "aws:cdk:disable-asset-staging": true });
  const env = { ...process.env, CDK_OUTDIR: scratch, CDK_VALIDATION: "false", CDK_CONTEXT_JSON };
  execFileSync(process.execPath, ["dist/lib/app.js"], { cwd: checkout.root, env });
  const asked: string[] = [];
  const { propsFromContext } = checkout.load("./dist/lib/context.js") as {
    propsFromContext: (node: Json) => Json;
  };
  propsFromContext({ tryGetContext: (key: string) => void asked.push(key) });
  return {
    context: byName(asked),
    byDefault: resourcesIn(join(checkout.root, "dist/template.json")),
    withEveryOption: resourcesIn(join(scratch, "Sunbridge.template.json")),
  };
}

export function packageOf(checkout: Checkout): Json {
  const { bin, exports } = checkout.load("./package.json") as Manifest;
  const namesIn = (subpath: string): Json =>
    byName(Object.keys(checkout.load(`sunbridge/${subpath.slice(2)}`) as Json));
  const subpaths = Object.keys(exports).map(
    (subpath) => [subpath, subpath.endsWith(".json") || namesIn(subpath)] as const,
  );
  return { bin, ...Object.fromEntries(subpaths) };
}

/** In JSON Schema's words, so that one comparison serves for commands, config and routes. */
function describe(command: Command): Json {
  const properties: Json = {};
  const required: string[] = [];
  for (const [index, one] of command.registeredArguments.entries()) {
    properties[`argument ${index + 1}`] = { enum: one.argChoices, variadic: one.variadic || undefined };
    if (one.required) required.push(`argument ${index + 1}`);
  }
  for (const one of command.options) {
    const takes = one.required ? "a value" : one.optional ? "a value or none" : "no value";
    const flag = { takes, enum: one.argChoices, default: one.defaultValue as unknown };
    properties[one.long ?? one.flags] = { ...flag, short: one.short, variadic: one.variadic || undefined };
    if (one.mandatory) required.push(one.long ?? one.flags);
  }
  for (const sub of command.commands)
    for (const name of [sub.name(), ...sub.aliases()]) properties[name] = describe(sub);
  return { properties, required };
}

/** The help does not say which flags are required, so this asks each command to define itself. */
export function commandsOf(checkout: Checkout, scratch: string): Json {
  const listed = (help: string): string[] =>
    help.match(/(?<=^ {2}|, )-{0,2}[a-zA-Z]+(?= {2}| \[|, -)/gm) ?? [];
  const defined = (name: string): Json => {
    const command = new Command(name);
    (checkout.load(`./dist/cli/commands/${name}.js`) as { define: (command: Command) => void }).define(
      command,
    );
    return describe(command);
  };
  const { version } = checkout.load("./package.json") as Manifest;
  const archive = join(checkout.root, `release/sunbridge-agent-${version}-linux-arm.tar.gz`);
  execFileSync("tar", ["-xzf", archive, "-C", scratch, "--strip-components=1"]);
  const commands = listed(checkout.run("--help")).map(
    (name) => [name, /^-|^help$/.test(name) || defined(name)] as const,
  );
  const controller = listed(
    execFileSync(process.execPath, [join(scratch, "sunbridge"), "--help"]).toString(),
  );
  return { ...Object.fromEntries(commands), "the controller's archive": byName(controller) };
}

/** The schema leaves most defaults out, so they are taken from a loaded config that sets nothing optional. */
export function configOf(checkout: Checkout, scratch: string): Json {
  const least = {
    ...{
      thing: "garage",
      endpoint: "127.0.0.1",
      cert: "a.pem",
      key: "a.pem",
      ocpp: { listen: "127.0.0.1:9000" },
    },
    devices: [{ name: "battery", modbus: "tcp://127.0.0.1" }],
    chargers: [{ name: "wallbox", id: "CP1", password: "secret" }],
  };
  writeFileSync(join(scratch, "a.pem"), "");
  writeFileSync(join(scratch, "agent.yaml"), JSON.stringify(least));
  const { loadConfig } = checkout.load("./dist/device/config/load.js") as {
    loadConfig: (file: string) => Json;
  };
  const loaded = loadConfig(join(scratch, "agent.yaml"));
  const schema = checkout.load("sunbridge/agent-config.schema.json");
  const defaults: Json = {};
  for (const section of ["", "ocpp.", "devices.0.", "chargers.0."]) {
    const path = section.replace(/^\w+\./, "properties.$&").replace("0", "items");
    for (const [key, rules] of Object.entries(at(schema, `${path}properties`) as Record<string, Json>)) {
      const value = rules.default ?? at(loaded, section + key);
      if (at(least, section + key) === undefined && value !== undefined)
        defaults[section + key] = { const: value };
    }
  }
  return { schema, defaults };
}

interface Operation {
  parameters?: { in: string; name: string; required?: boolean; schema: Json }[];
  requestBody?: Json;
  responses: Json;
}

export async function routesAt(apiUrl: string): Promise<Json> {
  const response = await fetch(`${apiUrl}/openapi.json`);
  const { paths, components } = (await response.json()) as {
    paths: Record<string, Record<string, Operation>>;
    components: { schemas: Json };
  };
  const routes: Json = { components: { responses: components.schemas } };
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const named = parameters.map((one) => ({ ...one, name: `${one.in} ${one.name}` }));
      routes[`${method} ${path}`] = {
        properties: Object.fromEntries(named.map(({ name, schema }) => [name, schema])),
        required: named.filter(({ required }) => required).map(({ name }) => name),
        body: requestBody?.content,
        responses: Object.fromEntries(Object.entries(responses).filter(([status]) => Number(status) < 400)),
      };
    }
  }
  return routes;
}

/** Each metric with its type, and with each of its labels. Faults come and go, and their labels with them. */
export async function metricsAt(address: string): Promise<string[]> {
  const text = await (await fetch(`http://${address}/metrics`)).text();
  const labelled = [...text.matchAll(/^(?!sunbridge_fault)(\w+)\{(.*)\}/gm)].flatMap(([, name, labels]) =>
    (labels?.match(/\w+(?==")/g) ?? []).map((label) => `${name}{${label}}`),
  );
  return [...new Set([...(text.match(/(?<=^# TYPE ).*/gm) ?? []), ...labelled])];
}
