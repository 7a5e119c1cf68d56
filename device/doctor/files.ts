/** The checks that need only this machine. */
import { X509Certificate } from "node:crypto";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf } from "../../common/error.js";
import { DAY_MS } from "../../common/time.js";
import { MAX_PEM_BYTES, readCredentials } from "../cloud/link/credentials.js";
import type { AgentConfig } from "../config/schema.js";
import { profileFiles } from "../config/profile-files.js";
import { readTextFile } from "../host/text-file.js";
import { fail, failure, type Finding, ok, warn } from "./finding.js";

const RENEW_DAYS = 30;
/** A controller with no clock battery starts in 1970 or 2000, or on the day its image was made. */
const EARLIEST_MS = Date.UTC(2025, 0);

export const SET_CLOCK = "Turn on NTP: timedatectl set-ntp true.";

const day = (ms: number): string => new Date(ms).toISOString().slice(0, 10);

export function checkClockAlone(now: number): Finding {
  const time = new Date(now).toISOString();
  return now < EARLIEST_MS
    ? fail(`it says ${time}, and TLS needs the right date. ${SET_CLOCK}`)
    : warn(`it says ${time}, which could not be compared with AWS's time`);
}

export function checkKey(path: string): Finding {
  try {
    readTextFile(path, "private key", MAX_PEM_BYTES);
  } catch (error) {
    return failure(error);
  }
  const mode = statSync(path).mode & 0o777;
  const described = `${path} has mode ${mode.toString(8)}`;
  // The service reads its key through its group. Windows has no modes.
  return mode & 0o027 && process.platform !== "win32"
    ? fail(`${described}, which is open to other users. Run: chmod g-w,o= ${path}`)
    : ok(described);
}

export function checkCertificate(config: AgentConfig, now: number): Finding {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(readCredentials(config).cert);
  } catch (error) {
    return failure(error);
  }
  const [from, until] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  const renew = `Replace it with \`sunbridge rotate ${config.thing}\`.`;
  if (now < from) return fail(`it is not valid before ${certificate.validFrom}. ${SET_CLOCK}`);
  if (now > until) return fail(`it expired on ${day(until)}. ${renew}`);
  if (now > until - RENEW_DAYS * DAY_MS) return warn(`it expires on ${day(until)}. ${renew}`);
  return ok(`it matches the key, and is valid until ${day(until)}`);
}

export const checkProfiles = (config: AgentConfig): Finding[] =>
  profileFiles(config).map(([file, load]) => {
    try {
      return ok(`${file} is valid, as the profile ${load().name}`);
    } catch (error) {
      return failure(error);
    }
  });

const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export function checkStateFolder(folder: string): Finding {
  try {
    accessSync(`${nearestExisting(folder)}/.`, constants.W_OK);
    return ok(`${folder} is writable`);
  } catch (error) {
    const problem = `this user cannot write to ${folder} (${codeOf(error)}), so an outage would lose readings`;
    return warn(`${problem}. Change its permissions, or \`stateDir\`.`);
  }
}
