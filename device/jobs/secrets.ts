import type { AgentConfig } from "../config/schema.js";

const HIDDEN = "[hidden]";

const PATTERNS = [
  /-----BEGIN [A-Z ]*PRIVATE KEY-----[^]*?(?:-----END [A-Z ]*PRIVATE KEY-----|$)/g,
  // A URL's user and password, and the query that signs one.
  /(?<=:\/\/)[^\s/]+(?=@)/g,
  /(?<=https?:\/\/[^\s?]{1,2048}\?)[^\s"']+/g,
  /(?<=X-Amz-[\w-]{1,40}=)[^\s&"']+/gi,
];

function passwordsIn(value: unknown, key = ""): string[] {
  if (typeof value === "string") return /password/i.test(key) && value !== "" ? [value] : [];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([name, inner]) => passwordsIn(inner, name));
}

/** What every text goes through before it leaves the controller in a job's answer. */
export function secretHider(config: AgentConfig): (text: string) => string {
  const forms = passwordsIn(config)
    .flatMap((password) => [password, JSON.stringify(password).slice(1, -1), encodeURIComponent(password)])
    .sort((a, b) => b.length - a.length);
  return (text) =>
    [...forms, ...PATTERNS].reduce<string>((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
}
