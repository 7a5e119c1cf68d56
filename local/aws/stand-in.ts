import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { replaceFile } from "../../common/node/replace-file.js";
import type { Log } from "./account.js";
import { apiGateway } from "./api/gateway.js";
import { Background } from "./background.js";
import type { FaultHooks, Faults } from "./faults.js";
import { type Env, envFile, sdkEnv } from "./folder/env-file.js";
import { type Folder, openFolder } from "./folder/folder.js";
import type { Invocation } from "./functions/function.js";
import { invokeApi } from "./functions/invoke-api.js";
import { Lambdas } from "./functions/lambdas.js";
import { startSchedules } from "./functions/schedules.js";
import { awsEndpoint } from "./http/endpoint.js";
import { Identities } from "./iam/identities.js";
import { Broker } from "./iot/broker.js";
import { iotCore } from "./iot/core.js";
import type { Link } from "./iot/link.js";
import { Jobs } from "./jobs/jobs.js";
import { Quotas } from "./quotas.js";
import { startRules } from "./rules/engine.js";
import { s3 } from "./s3/api.js";
import { startDynalite } from "./services/dynalite.js";
import { dynamodb } from "./services/dynamodb.js";
import { firehose } from "./services/firehose.js";
import { Queues } from "./services/queues.js";
import { sns } from "./services/sns.js";
import { sqs } from "./services/sqs.js";
import { ssm } from "./services/ssm.js";
import { sts } from "./services/sts.js";
import { Shadows } from "./shadow/shadows.js";
import { readTemplate, Stack } from "./template/stack.js";
import type { StandIn, StandInOptions } from "./types.js";

export type { Message } from "./iot/messages.js";
export type { Faults, Invocation, StandIn, StandInOptions };

const KEPT_INVOCATIONS = 10_000;

/** Registers a step of stopping. The steps run in reverse, also when the start fails half-way. */
type OnClose = (step: () => unknown) => void;

const built = (name: string): string =>
  join(dirname(createRequire(import.meta.url).resolve("sunbridge/package.json")), "dist", name);

function connectionFaults(broker: Broker): Pick<Faults, "cut" | "silence"> {
  const onLink =
    (act: (link: Link) => unknown) =>
    (id: string): boolean => {
      const session = broker.clients.find(({ clientId }) => clientId === id);
      if (session) act(session.link);
      return session !== undefined;
    };
  return { cut: onLink((link) => link.cut()), silence: onLink((link) => link.silence()) };
}

async function deploy(
  options: StandInOptions,
  folder: Folder,
  log: Log,
  onClose: OnClose,
): Promise<Omit<StandIn, "close">> {
  const { template = built("template.json"), bundles = built("bundles"), warm = true } = options;
  const { ports } = folder;
  const addresses = { aws: `http://${ports.aws.address}`, api: `http://${ports.api.address}` };
  const stack = new Stack(typeof template === "string" ? readTemplate(template) : template, addresses);
  const identities = new Identities(stack, folder.secret);
  const faults: FaultHooks = {};
  const calls: Record<string, number> = {};
  const invocations: Invocation[] = [];
  const record = (invocation: Invocation): void => {
    if (invocations.push(invocation) > KEPT_INVOCATIONS) invocations.shift();
  };
  const background = new Background(log);
  const broker = new Broker(faults, log);
  const queues = new Queues(stack, folder);
  const parts = { ...options, stack, folder, identities, faults, calls, background, broker, queues, log };

  const quotas = new Quotas(options);
  const lambdas = new Lambdas({ ...parts, quotas, bundles, record });
  startRules({ ...parts, lambdas });
  const api = apiGateway(stack, lambdas, log);
  const database = await startDynalite(folder.path("dynamodb"));
  onClose(() => database.close());
  onClose(() => Object.values(ports).forEach((port) => port.hangUp()));
  onClose(() => lambdas.stop());
  await broker.start();
  onClose(() => broker.close());
  let skippedMs = 0;
  const jobs = new Jobs(folder, () => Date.now() + skippedMs);
  onClose(() => jobs.stop());
  const objects = s3({ stack, folder, faults, now: jobs.now });
  const { iot, iotdata, accept } = await iotCore({
    ...parts,
    jobs,
    s3: objects,
    shadows: new Shadows(parts),
  });
  const services = {
    iot,
    iotdata,
    dynamodb: await dynamodb(stack, database, folder, quotas),
    firehose: firehose(parts),
    lambda: invokeApi(lambdas),
    s3: objects,
    sns: sns(stack, folder),
    sqs: sqs(queues),
    ssm: ssm(stack),
    sts,
  };
  const endpoint = awsEndpoint({ ...parts, services });

  ports.aws.serve((socket) => endpoint.emit("connection", socket));
  ports.mqtt.serve(accept);
  if (api) ports.api.serve((socket) => api.emit("connection", socket));
  if (warm) lambdas.warm();
  lambdas.resume();
  const schedules = startSchedules({ ...parts, lambdas });
  onClose(schedules.stop);

  const env: Env = {
    ...sdkEnv(addresses.aws, identities.operator.credentials),
    SUNBRIDGE_CA: folder.path("ca.pem"),
    NODE_EXTRA_CA_CERTS: folder.path("ca.pem"),
    ...(api && { SUNBRIDGE_API_URL: addresses.api }),
  };
  replaceFile(folder.path("env"), envFile(env));
  onClose(() => rmSync(folder.path("env"), { force: true }));

  return {
    dir: folder.path(),
    env,
    iotEndpoint: ports.mqtt.address,
    resources: stack.resources,
    calls,
    invocations,
    usage: quotas.usage,
    faults: Object.assign(faults, connectionFaults(broker)),
    onMessage: (listener) => broker.messages.listen(listener),
    connected: () => broker.clients.map(({ clientId }) => clientId),
    credentialsFor: (role) => ({ ...identities.role(role).credentials }),
    runSchedules: schedules.runAll,
    advanceJobs(ms) {
      skippedMs += ms;
      jobs.settle();
    },
    idle: () => background.idle(),
  };
}

/** Starts AWS on this machine, wired by the stack's own template. It is ready when the promise resolves. */
export async function startStandIn(options: StandInOptions): Promise<StandIn> {
  const folder = await openFolder(options.dir);
  const steps: (() => unknown)[] = [() => folder.release()];
  let closing: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    for (const step of steps.toReversed()) await step();
  };
  const close = (): Promise<void> => (closing ??= stop());
  // What fails because the stand-in is stopping is no news.
  const log: Log = (line) => {
    if (!closing) options.log?.(line);
  };
  try {
    return { ...(await deploy(options, folder, log, (step) => steps.push(step))), close };
  } catch (error) {
    await close();
    throw error;
  }
}
