import "reflect-metadata";
import { KeyObject } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { IoT } from "@aws-sdk/client-iot";
import { Pkcs10CertificateRequestGenerator } from "@peculiar/x509";
import mqtt from "mqtt";
import { onTestFinished, vi } from "vitest";
import { startStandIn } from "../../local/aws/stand-in.js";

export const builtTemplate = () => JSON.parse(readFileSync("dist/template.json", "utf8"));

export async function signingRequest(algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" }) {
  const keys = await crypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
  const request = await Pkcs10CertificateRequestGenerator.create({
    name: "CN=test",
    keys,
    signingAlgorithm: algorithm,
  });
  return {
    csr: request.toString("pem"),
    key: KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }),
  };
}

/** A thing with an active certificate and the template's IoT policies. `cert`, `key` and `ca` are paths. */
async function provision(aws, thing) {
  const iot = new IoT(aws.config);
  const { csr, key } = await signingRequest();
  await iot.createThing({ thingName: thing });
  const { certificateId, certificateArn, certificatePem } = await iot.createCertificateFromCsr({
    certificateSigningRequest: csr,
    setAsActive: true,
  });
  await iot.attachThingPrincipal({ thingName: thing, principal: certificateArn });
  for (const { name } of aws.resources.filter(({ type }) => type === "AWS::IoT::Policy")) {
    await iot.attachPolicy({ policyName: name, target: certificateArn });
  }
  iot.destroy();
  const files = { cert: join(aws.dir, `${certificateId}.pem`), key: join(aws.dir, `${certificateId}.key`) };
  writeFileSync(files.cert, certificatePem);
  writeFileSync(files.key, key, { mode: 0o600 });
  return {
    thing,
    endpoint: aws.iotEndpoint,
    ...files,
    ca: aws.env.SUNBRIDGE_CA,
    certificateId,
    certificateArn,
  };
}

/** An MQTT.js client that ends with the current test. `client.received` grows with `{ topic, text }`. */
export async function connectMqtt(url, options) {
  const client = mqtt.connect(url, { reconnectPeriod: 0, ...options });
  onTestFinished(() => void client.end(true));
  client.received = [];
  client.on("message", (topic, payload) => client.received.push({ topic, text: payload.toString() }));
  await new Promise((resolve, reject) => {
    client.on("connect", resolve).on("error", reject);
    client.on("close", () => reject(new Error("The broker hung up")));
  });
  return client;
}

/** Connects with what `provision` returned. */
export const connectThing = ({ thing, endpoint, cert, key, ca }, options = {}) =>
  connectMqtt(`mqtts://${endpoint}`, {
    clientId: thing,
    cert: readFileSync(cert),
    key: readFileSync(key),
    ca: readFileSync(ca),
    ...options,
  });

/**
 * A started stand-in that the caller closes, for `beforeAll`. It takes the options of `startStandIn`, and
 * `edit(template)` to change the built template. Lambdas start on demand, and retry after 10 ms.
 */
export async function openStandIn({ edit, ...options } = {}) {
  const dir = options.dir ?? mkdtempSync(join(tmpdir(), "sunbridge-aws-"));
  const removeDir = () => options.dir ?? rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  const template = options.template ?? builtTemplate();
  edit?.(template);
  const logged = [];
  const settings = {
    warm: false,
    retryDelayMs: 10,
    log: (line) => logged.push(line),
    ...options,
    dir,
    template,
  };
  const standIn = await startStandIn(settings).catch((error) => {
    removeDir();
    throw error;
  });
  const { env } = standIn;
  const configWith = (credentials) => ({
    endpoint: env.AWS_ENDPOINT_URL,
    region: env.AWS_REGION,
    credentials,
  });
  const aws = {
    ...standIn,
    /** Every refusal and Lambda error: look here first when a test fails. */
    logged,
    messages: [],
    /** For any SDK client, as the operator. */
    config: configWith({
      accessKeyId: env.AWS_ACCESS_KEY_ID,
      secretAccessKey: env.AWS_SECRET_ACCESS_KEY,
      sessionToken: env.AWS_SESSION_TOKEN,
    }),
    configFor: (role) => configWith(standIn.credentialsFor(role)),
    provision: (thing) => provision(aws, thing),
    /** The JSON payloads published so far on a topic, or on those that match a RegExp. */
    published: (wanted) =>
      aws.messages
        .filter(({ direction }) => direction !== "out")
        .filter(({ topic }) => (typeof wanted === "string" ? topic === wanted : wanted.test(topic)))
        .map(({ payload }) => JSON.parse(payload.toString())),
    /** Puts the stand-in's variables in `process.env` until it closes. */
    useEnv: () => Object.entries(env).forEach(([name, value]) => vi.stubEnv(name, value)),
    async close() {
      if (process.env.AWS_ENDPOINT_URL === env.AWS_ENDPOINT_URL) vi.unstubAllEnvs();
      await standIn.close();
      removeDir();
    },
  };
  standIn.onMessage((message) => aws.messages.push(message));
  return aws;
}

/** As `openStandIn`, but closed when the current test ends. */
export async function testStandIn(options) {
  const aws = await openStandIn(options);
  onTestFinished(() => aws.close());
  return aws;
}
