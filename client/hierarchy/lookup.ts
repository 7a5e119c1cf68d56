import { SunbridgeError } from "../../common/error.js";
import type { Records } from "../store/records.js";
import { type Claim, keys, type Ref, type SiteRecord, type WalletRecord } from "./keys.js";
import { checkName } from "./names.js";

export const refTo = ({ name, id }: Ref): Ref => ({ name, id });

export async function walletNamed(records: Records, name: string): Promise<WalletRecord> {
  const wallet = await records.get(keys.wallet(checkName(name, "wallet")));
  if (wallet) return wallet;
  const fix = `Create it with \`sunbridge wallet create ${name}\``;
  throw new SunbridgeError("WALLET_NOT_FOUND", `there is no wallet ${name}`, fix);
}

export async function siteNamed(records: Records, wallet: Ref, name: string): Promise<SiteRecord> {
  const site = await records.get(keys.site(wallet, checkName(name, "site")));
  if (site) return site;
  const fix = `See its sites with \`sunbridge site list ${wallet.name}\``;
  throw new SunbridgeError("SITE_NOT_FOUND", `the wallet ${wallet.name} has no site ${name}`, fix);
}

export const walletExists = async (records: Records, wallet: Ref): Promise<boolean> =>
  (await records.get(keys.wallet(wallet.name)))?.id === wallet.id;

/** Undefined once the site has been removed, even if its name is in use again. */
export async function currentSite(
  records: Records,
  { wallet, site }: Claim,
): Promise<SiteRecord | undefined> {
  const found = await records.get(keys.site(wallet, site.name));
  return found?.id === site.id ? found : undefined;
}

/** The wallet and site that a thing is in. */
export async function ownerOf(records: Records, thing: string): Promise<Claim | undefined> {
  const claim = await records.get(keys.claim(thing));
  if (!claim || claim.leaving) return undefined;
  return (await currentSite(records, claim))?.things.includes(thing) ? claim : undefined;
}
