import { existsSync } from "node:fs";
import type { Aws } from "../../client/aws/aws.js";
import { findStack } from "../../client/aws/stack.js";
import { Registry } from "../../client/things/registry.js";
import { UsageError } from "../../common/error.js";
import { checkThingName } from "../../protocol/address.js";
import { certificateFor, readCertificate, readSigningRequest, requestForKey } from "./certificate.js";
import { firstDevice, type SourceFlags } from "./first-device.js";
import { readPem, settingsIn, type ThingFolder, thingFolder, writeConfig, writeWhole } from "./folder.js";

export interface ProvisionOptions extends SourceFlags {
  out: string;
  /** A file with a signing request made on the controller. */
  csr?: string;
  /** A CA file to trust for the IoT endpoint. */
  ca?: string;
}

export interface Provisioned extends ThingFolder {
  /** The folder already had an agent.yaml, which was left as it was. */
  keptConfig: boolean;
  otherCertificates: number;
}

/** Each step finds what an earlier run left, so a run that died is finished by the next. */
export async function provision(aws: Aws, thing: string, options: ProvisionOptions): Promise<Provisioned> {
  const files = thingFolder(options.out, checkThingName(thing));
  const { device, profile } = firstDevice(options, files.config);
  const ca = options.ca ? readPem(options.ca, "CA file") : undefined;
  const given = options.csr === undefined ? undefined : await readSigningRequest(options.csr, files.key);
  const saved = existsSync(files.cert) ? await readCertificate(files.cert) : undefined;
  const anotherKey = new UsageError(
    "KEY_MISMATCH",
    `${files.cert} is for another key than ${options.csr === undefined ? files.key : `that of ${options.csr}`}`,
    "Replace it with `sunbridge rotate`, or give --out an empty folder",
  );
  if (saved && !given && !existsSync(files.key)) throw anotherKey;

  const stack = await findStack(aws);
  const endpoint = await aws.dataEndpoint();
  const request = given ?? (await requestForKey(files.key, thing));
  if (saved && !saved.publicKey.equals(request.publicKey)) throw anotherKey;

  const registry = new Registry(aws);
  // Replacing the certificate would leave a config whose endpoint does not know it.
  const configured = settingsIn(files.config)("endpoint") ?? endpoint;
  if (saved && configured !== endpoint && !(await registry.find(saved.toString()))) {
    const problem = `${options.out} was provisioned for ${configured}, and this account's endpoint is ${endpoint}`;
    throw new UsageError("FOLDER_IN_USE", problem, "Give --out an empty folder");
  }
  const certificate = await certificateFor(registry, request, files.cert);
  await registry.createThing(thing);
  await registry.attach(thing, certificate, stack);

  const keptConfig = existsSync(files.config);
  if (!keptConfig) {
    if (profile) writeWhole(profile.path, profile.content);
    writeConfig(files, { thing, endpoint, device, ca });
  }
  const others = (await registry.principals(thing)).filter((arn) => arn !== certificate.arn);
  return { ...files, keptConfig, otherCertificates: others.length };
}
