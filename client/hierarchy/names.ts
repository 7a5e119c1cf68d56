import { UsageError } from "../../common/error.js";
import { quoted } from "../../common/text.js";

export const NAME = /^[a-zA-Z0-9][a-zA-Z0-9_-]{0,63}$/;

export function checkName(name: string, what: string): string {
  if (NAME.test(name)) return name;
  const fix = "Use up to 64 letters, digits, underscores and hyphens, starting with a letter or digit";
  throw new UsageError("BAD_NAME", `${quoted(name)} cannot be the name of a ${what}`, fix);
}

/** Parses `wallet/site`. */
export function parseSitePath(path: string): { wallet: string; site: string } {
  const [wallet = "", site, ...rest] = String(path).split("/");
  if (site === undefined || rest.length > 0) {
    const fix = "Write <wallet>/<site>, such as acme/home";
    throw new UsageError("BAD_NAME", `${quoted(path)} does not name a site`, fix);
  }
  return { wallet: checkName(wallet, "wallet"), site: checkName(site, "site") };
}
