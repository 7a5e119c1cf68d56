import { codeOf, messageOf, SunbridgeError } from "../../../common/error.js";

/** The two MQTT clients word one failure differently, and AWS gives no reason when it refuses a device. */
const CAUSES: [pattern: RegExp, code: string, what: string, fix: string][] = [
  [
    /DNS|ENOTFOUND|EAI_AGAIN/,
    "CLOUD_NAME_UNKNOWN",
    "the name does not resolve",
    "Check `endpoint` and this machine's DNS",
  ],
  [
    /CONNECTION_REFUSED|ECONNREFUSED/,
    "CLOUD_UNREACHABLE",
    "the connection was refused",
    "Check `endpoint` and its port",
  ],
  [
    /TIMEOUT|timeout|TIMEDOUT|NO_ROUTE|UNREACH|NETWORK_DOWN/,
    "CLOUD_UNREACHABLE",
    "there was no answer",
    "Check the network; if port 8883 is blocked, add :443 to `endpoint`",
  ],
  [
    /CERT_NOT_YET_VALID|CERT_HAS_EXPIRED/,
    "CLOUD_TLS",
    "its certificate is not valid at this machine's date",
    "Set the clock, and turn on NTP",
  ],
  [/ALTNAME|HOST_NAME_MISMATCH/, "CLOUD_TLS", "its certificate is for another name", "Check `endpoint`"],
  [
    /UNABLE_TO_(VERIFY|GET_ISSUER)|SELF_SIGNED/,
    "CLOUD_TLS",
    "its certificate is not trusted",
    "Check `ca`, and that `endpoint` is the one with -ats in its name",
  ],
  [
    // Node words a hang-up during the handshake with "TLS" too.
    /^(?!ECONNRESET).*(TLS|CERT|certificate|SSL)/s,
    "CLOUD_TLS",
    "TLS failed",
    "Check `ca`, `endpoint`, the certificate and this machine's date",
  ],
];

/** Why a connection could not be made or ended at once, with the fix. */
export function explainFailure(endpoint: string, thing: string, failure: unknown): SunbridgeError {
  if (failure instanceof SunbridgeError) return failure;
  const detail = `${codeOf(failure) ?? ""} ${messageOf(failure)}`;
  const brief = /AWS_[A-Z_]+/.exec(detail)?.[0] ?? codeOf(failure) ?? messageOf(failure);
  const [, code, what, fix] = CAUSES.find(([pattern]) => pattern.test(detail)) ?? [
    undefined,
    "CLOUD_REFUSED",
    "it hung up",
    `Check \`endpoint\`, that the certificate is active and attached to the thing ${thing} and to the device policy, and that no other agent runs as ${thing}`,
  ];
  return new SunbridgeError(code, `cannot connect to ${endpoint}: ${what} (${brief})`, fix, {
    cause: failure,
  });
}
