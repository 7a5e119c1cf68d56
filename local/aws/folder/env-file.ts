import { UsageError } from "../../../common/error.js";
import { REGION } from "../account.js";
import type { Credentials } from "../iam/identities.js";

export type Env = Record<string, string>;

/** Points the AWS SDKs at the stand-in, and keeps them from looking anywhere else. */
export const sdkEnv = (endpoint: string, credentials: Credentials): Env => ({
  AWS_ENDPOINT_URL: endpoint,
  AWS_REGION: REGION,
  AWS_DEFAULT_REGION: REGION,
  AWS_ACCESS_KEY_ID: credentials.accessKeyId,
  AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
  AWS_SESSION_TOKEN: credentials.sessionToken,
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "false",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
});

/** Quotes a value so that a shell and `node --env-file` read it alike. */
function quoted(text: string): string {
  // Windows takes either slash, and a backslash could not share a path with the ' of a user named O'Brien.
  const value = process.platform === "win32" ? text.replaceAll("\\", "/") : text;
  if (/^[\w./:@+=,-]*$/.test(value)) return value;
  if (!/['\n]/.test(value)) return `'${value}'`;
  if (!/["$`\\\n]/.test(value)) return `"${value}"`;
  const problem = `the path ${value} cannot be written in an env file`;
  throw new UsageError("STAND_IN_FOLDER", problem, "Use a folder without quotes or line breaks in its name");
}

export const envFile = (env: Env): string =>
  Object.entries(env)
    .map(([key, value]) => `${key}=${quoted(value)}\n`)
    .join("");

/** The line that loads an env file into a terminal: PowerShell on Windows, and a POSIX shell elsewhere. */
export function loadEnvLine(path: string): string {
  if (process.platform !== "win32") return `set -a; . ${quoted(path)}; set +a`;
  // PowerShell takes a curly quote for a straight one.
  const literal = `'${path.replace(/['\u2018-\u201b]/g, "$&$&")}'`;
  const setEach = `$k, $v = $_ -split '=', 2; Set-Item "env:$k" $v.Trim([char[]](34, 39))`;
  return `Get-Content -Encoding UTF8 -LiteralPath ${literal} | ForEach-Object { ${setEach} }  # in PowerShell`;
}

/** Points this process at the stand-in alone, whatever AWS account its shell was set up for. */
export function useEnv(env: Env): void {
  for (const name of Object.keys(process.env))
    if (/^AWS_/i.test(name)) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, env);
}
