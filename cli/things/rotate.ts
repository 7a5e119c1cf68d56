import { existsSync, renameSync } from "node:fs";
import type { Aws } from "../../client/aws/aws.js";
import { findStack } from "../../client/aws/stack.js";
import { disconnect } from "../../client/things/disconnect.js";
import { isCertificate, Registry } from "../../client/things/registry.js";
import { SunbridgeError } from "../../common/error.js";
import { certificateFor, readCertificate, readSigningRequest, requestForKey } from "./certificate.js";
import type { ThingFolder } from "./folder.js";

export const NOT_DISCONNECTED =
  "These credentials lack iot:DeleteConnection, so a connected controller can go on for some minutes.";

async function registryWith(aws: Aws, thing: string): Promise<Registry> {
  const registry = new Registry(aws);
  if (await registry.exists(thing)) return registry;
  const fix = "Check the name with `sunbridge fleet`, or create it with `sunbridge provision`";
  throw new SunbridgeError("THING_NOT_FOUND", `there is no thing ${thing}`, fix);
}

/** Attaches a new certificate, and only then puts it in place. The old one stays valid. */
export async function rotate(aws: Aws, thing: string, files: ThingFolder, csr?: string): Promise<void> {
  const given = csr === undefined ? undefined : await readSigningRequest(csr, files.key);
  const stack = await findStack(aws);
  const registry = await registryWith(aws, thing);
  const [nextKey, nextCert] = [`${files.key}.next`, `${files.cert}.next`];

  // A run that died between the two renames has already put its key in place.
  const keyInPlace = existsSync(nextCert) && !existsSync(nextKey);
  const request = given ?? (await requestForKey(keyInPlace ? files.key : nextKey, thing, files.key));
  await registry.attach(thing, await certificateFor(registry, request, nextCert, files.cert), stack);
  if (!given && !keyInPlace) renameSync(nextKey, files.key);
  renameSync(nextCert, files.cert);
}

/** Revokes every certificate of the thing but the folder's, and ends the connection, which may be on one of them. */
export async function revokeOthers(
  aws: Aws,
  thing: string,
  files: ThingFolder,
): Promise<{ count: number; mayBeConnected: boolean }> {
  const saved = await readCertificate(files.cert);
  const registry = await registryWith(aws, thing);
  const kept = await registry.find(saved.toString());
  const principals = await registry.principals(thing);
  if (!kept || !principals.includes(kept.arn) || existsSync(`${files.cert}.next`)) {
    const problem = `${files.cert} is not the result of a finished rotation of ${thing}, so nothing was revoked`;
    throw new SunbridgeError(
      "ROTATION_UNFINISHED",
      problem,
      "Run `sunbridge rotate` without --revoke-old first",
    );
  }
  const others = principals.filter((arn) => arn !== kept.arn && isCertificate(arn));
  for (const arn of others) await registry.revoke(thing, arn);
  // Even with none left, since a run may have died here. The will shows a controller that is now locked out as offline.
  const ended = await disconnect(aws, thing, { preventWillMessage: false });
  return { count: others.length, mayBeConnected: !ended };
}
