import { codeOf, messageOf, SunbridgeError } from "../../common/error.js";

const BAD_CREDENTIALS =
  /^(UnrecognizedClient|InvalidSignature|ExpiredToken|InvalidClientTokenId|SignatureDoesNotMatch)/;
const UNTRUSTED = /CERT|UNABLE_TO_VERIFY/;

const nameOf = (error: unknown): string => (error instanceof Error ? error.name : "");

/** The SDK gives a reset connection the same name, but another code. */
export const isSilence = (error: unknown): boolean =>
  nameOf(error) === "TimeoutError" && (codeOf(error) ?? "ETIMEDOUT") === "ETIMEDOUT";

/** The HTTP status of an SDK's error. Undefined when there was no answer. */
export const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;

/** Whether a request that failed with this explained error may have taken effect all the same. */
export const isInDoubt = (error: unknown): boolean =>
  error instanceof SunbridgeError &&
  ["AWS_UNREACHABLE", "AWS_FAILED"].includes(error.code) &&
  (statusOf(error.cause) ?? 500) >= 500;

export const unconfirmed = (what: string, cause: unknown): SunbridgeError =>
  new SunbridgeError(
    "COMMAND_UNCONFIRMED",
    `${what} (${messageOf(cause)})`,
    "Check the waiting commands and the events before sending it again",
    { cause },
  );

/** Whether AWS answered with one of these errors, explained or not. */
export function isAwsError(error: unknown, ...names: string[]): boolean {
  return names.includes(nameOf(error instanceof SunbridgeError ? error.cause : error));
}

/** The result of a call, or undefined when what it names does not exist. */
export async function ifFound<Result>(call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (isAwsError(error, "ResourceNotFoundException", "ParameterNotFound")) return undefined;
    throw error;
  }
}

/** What an SDK call threw, as one line with cause and fix. */
export function explained(cause: unknown, operation: string): SunbridgeError {
  const name = nameOf(cause);
  const said = messageOf(cause)
    .replace(/\s+/g, " ")
    .replace(/[. ]+$/, "");
  const silence = isSilence(cause) ? "it timed out" : said;
  const status = statusOf(cause);
  const error = (code: string, problem: string, fix: string): SunbridgeError =>
    new SunbridgeError(code, problem, fix, { cause });

  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    const fix = "Run `aws configure`, set AWS_PROFILE, or load the env file that `sunbridge local` writes";
    return error("AWS_NO_CREDENTIALS", `no usable AWS credentials were found (${said})`, fix);
  }
  if (/^Region (is missing|not accepted)/.test(said)) {
    return error("AWS_NO_REGION", "no valid AWS region is set", "Set AWS_REGION to the stack's region");
  }
  if (BAD_CREDENTIALS.test(name)) {
    const fix = "Renew them, and check this machine's clock";
    return error("AWS_BAD_CREDENTIALS", `AWS does not accept the credentials (${said})`, fix);
  }
  if (status === 401 || status === 403 || name.startsWith("AccessDenied")) {
    const fix =
      "Use credentials that allow it; an app's role needs the construct's grantRead or grantControl";
    return error("AWS_DENIED", `AWS denied ${operation} (${said})`, fix);
  }
  if (status === undefined) {
    const fix = UNTRUSTED.test(codeOf(cause) ?? "")
      ? "Set NODE_EXTRA_CA_CERTS to the endpoint's CA file"
      : "Check the network, AWS_REGION and AWS_ENDPOINT_URL; a stand-in must be running";
    return error("AWS_UNREACHABLE", `${operation} got no answer from AWS (${silence})`, fix);
  }
  return error("AWS_FAILED", `${operation} failed (${name}: ${said})`, "Try again once that is put right");
}
