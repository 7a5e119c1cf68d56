import { hostname } from "node:os";
import { UsageError } from "../../common/error.js";
import { quoted } from "../../common/text.js";
import { MAX_ISSUER } from "../../protocol/names.js";

/** The name under which a command is sent: the one given, or else the Lambda function's, or `user@host`. */
export function issuerOr(given: string | undefined): string {
  if (given === undefined) {
    const { AWS_LAMBDA_FUNCTION_NAME, USER, USERNAME } = process.env;
    const user = [USER ?? USERNAME, hostname()].filter(Boolean).join("@");
    return (AWS_LAMBDA_FUNCTION_NAME ?? user).slice(0, MAX_ISSUER);
  }
  if (typeof given === "string" && given.trim() !== "" && given.length <= MAX_ISSUER) return given;
  const fix = `Give a name of 1 to ${MAX_ISSUER} characters`;
  throw new UsageError("BAD_ISSUER", `${quoted(given)} cannot be a command's issuer`, fix);
}
