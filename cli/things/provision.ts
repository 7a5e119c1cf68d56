import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import type { Aws } from "../../client/aws/aws.js";
import { findStack } from "../../client/aws/stack.js";
import { Registry } from "../../client/things/registry.js";
import { UsageError } from "../../common/error.js";
import { kindOf } from "../../device/sources/kinds.js";
import { checkThingName } from "../../protocol/address.js";
import { certificateFor, readCertificate, readSigningRequest, requestForKey } from "./certificate.js";
import { readPem, settingsIn, type ThingFolder, thingFolder, writeConfig } from "./folder.js";

export interface ProvisionOptions {
  modbus: string;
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

/** The source as agent.yaml needs it, where a dump's path is relative to that file. */
function checkedSource(text: string): string {
  const source = kindOf(text).resolve(text.trim(), ".");
  if (!isAbsolute(source) || existsSync(source)) return source;
  const problem = `${JSON.stringify(text)} is neither a Modbus URL nor a dump file`;
  throw new UsageError("SOURCE_INVALID", problem, "Write it like tcp://host:502?unit=1");
}

/** Each step finds what an earlier run left, so a run that died is finished by the next. */
export async function provision(aws: Aws, thing: string, options: ProvisionOptions): Promise<Provisioned> {
  const files = thingFolder(options.out, checkThingName(thing));
  const modbus = checkedSource(options.modbus);
  const ca = options.ca ? readPem(options.ca, "CA file") : undefined;
  const given = options.csr === undefined ? undefined : await readSigningRequest(options.csr, files.key);
  const saved = existsSync(files.cert) ? await readCertificate(files.cert) : undefined;
  const anotherKey = new UsageError(
    "KEY_MISMATCH",
    `${files.cert} is for another key than ${options.csr === undefined ? files.key : `that of ${options.csr}`}`,
    "Replace it with `sunbridge rotate`, or give --out an empty folder",
  );
  if (saved && !given && !existsSync(files.key)) throw anotherKey;

  const { devicePolicy } = await findStack(aws);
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
  await registry.attach(thing, certificate, devicePolicy);

  const keptConfig = existsSync(files.config);
  if (!keptConfig) writeConfig(files, { thing, endpoint, modbus, ca });
  const others = (await registry.principals(thing)).filter((arn) => arn !== certificate.arn);
  return { ...files, keptConfig, otherCertificates: others.length };
}
