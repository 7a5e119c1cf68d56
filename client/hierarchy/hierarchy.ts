import { randomUUID } from "node:crypto";
import { SunbridgeError } from "../../common/error.js";
import { once } from "../../common/once.js";
import type { TokenInfo } from "../../protocol/api.js";
import { Aws, type AwsOptions } from "../aws/aws.js";
import { Shadows } from "../aws/shadows.js";
import { findStack } from "../aws/stack.js";
import { Records } from "../store/records.js";
import type { Stores } from "./handover.js";
import { keys, type Ref, type SiteRecord } from "./keys.js";
import { siteNamed, walletNamed } from "./lookup.js";
import { checkName, parseSitePath } from "./names.js";
import { addToSite, checkSiteOptions, removeFromSite, type SiteMembers, type SiteOptions } from "./sites.js";
import {
  checkGrant,
  deleteToken,
  findToken,
  type GrantOptions,
  grantToken,
  infoOf,
  tokensOf,
} from "./tokens.js";
import { unshareVehicles } from "./vehicles.js";

export interface WalletInfo {
  name: string;
  createdAt: number;
}

export interface SiteInfo extends Required<SiteMembers> {
  wallet: string;
  name: string;
  title?: string;
}

const siteInfo = (wallet: Ref, { id, ...site }: SiteRecord): SiteInfo => ({ wallet: wallet.name, ...site });

/** The operator's side of the HTTP API: wallets, their sites and their tokens. A site's path is `wallet/site`. */
export class Hierarchy {
  readonly #aws: Aws;
  readonly #records: Records;
  readonly #stores: Stores;
  readonly #stack = once(() => findStack(this.#aws));

  constructor(options: AwsOptions = {}) {
    this.#aws = new Aws(options);
    this.#records = new Records(this.#aws, async () => (await this.#stack()).table);
    this.#stores = { records: this.#records, shadows: new Shadows(this.#aws) };
  }

  /** Of the API and the dashboard, with no trailing slash. */
  async apiUrl(): Promise<string> {
    const { apiUrl } = await this.#stack();
    if (apiUrl) return apiUrl;
    throw new SunbridgeError("API_NOT_FOUND", "the deployed stack has no HTTP API", "Run `npx cdk deploy`");
  }

  /** Throws WALLET_EXISTS rather than hand one owner's wallet to another. */
  async createWallet(name: string): Promise<void> {
    await this.#records.change(keys.wallet(checkName(name, "wallet")), (held) => {
      if (!held) return { name, id: randomUUID(), createdAt: Date.now() };
      throw new SunbridgeError(
        "WALLET_EXISTS",
        `there is already a wallet ${name}`,
        "Use it, or choose another name",
      );
    });
  }

  async wallets(): Promise<WalletInfo[]> {
    return (await this.#records.list(keys.wallet())).map(({ name, createdAt }) => ({ name, createdAt }));
  }

  /** With its tokens, sites, vehicles and waiting commands. Its things and their history stay. */
  async removeWallet(name: string): Promise<void> {
    const records = this.#records;
    const wallet = await walletNamed(records, name);
    for (const token of await tokensOf(records, wallet)) await deleteToken(records, token);
    for (const site of await records.list(keys.site(wallet))) await this.#deleteSite(wallet, site);
    await records.delete(keys.vehicles(wallet));
    await records.delete(keys.wallet(name));
  }

  /** Creates the site, or adds to it. A thing that another site has is refused with THING_TAKEN. */
  async addSite(path: string, options: SiteOptions = {}): Promise<SiteInfo> {
    const names = parseSitePath(path);
    checkSiteOptions(options);
    const wallet = await walletNamed(this.#records, names.wallet);
    return siteInfo(wallet, await addToSite(this.#stores, wallet, names.site, options));
  }

  /** Of one wallet, or of all. */
  sites(wallet?: string): Promise<SiteInfo[]> {
    return this.#ofWallets(wallet, async (found) =>
      (await this.#records.list(keys.site(found))).map((site) => siteInfo(found, site)),
    );
  }

  /** With the tokens that are limited to it. */
  async removeSite(path: string): Promise<void> {
    const { wallet, site } = await this.#find(path);
    await this.#deleteSite(wallet, site);
  }

  async removeFromSite(path: string, members: SiteMembers): Promise<void> {
    checkSiteOptions(members);
    const { wallet, site } = await this.#find(path);
    const absent = (["things", "loads", "excluded"] as const).flatMap((kind) =>
      (members[kind] ?? []).filter((member) => !site[kind].includes(member)),
    );
    for (const member of absent) {
      // A run that died may have left a thing claimed but not listed.
      if ((await this.#records.get(keys.claim(member)))?.site.id === site.id) continue;
      throw new SunbridgeError("NOT_IN_SITE", `${path} does not list ${member}`, "See `sunbridge site list`");
    }
    await removeFromSite(this.#stores, { wallet, site }, members);
  }

  /** Only a hash of `token` is stored, so it cannot be shown again. */
  async grantToken(wallet: string, options: GrantOptions): Promise<TokenInfo & { token: string }> {
    checkGrant(options, Date.now());
    return grantToken(this.#records, await walletNamed(this.#records, wallet), options, Date.now());
  }

  /** Of one wallet, or of all. */
  tokens(wallet?: string): Promise<TokenInfo[]> {
    return this.#ofWallets(wallet, async (found) => (await tokensOf(this.#records, found)).map(infoOf));
  }

  /** The next request with it is refused. */
  async revokeToken(tokenOrId: string): Promise<TokenInfo> {
    const token = await findToken(this.#records, tokenOrId.trim());
    await deleteToken(this.#records, token);
    return infoOf(token);
  }

  async #find(path: string): Promise<{ wallet: Ref; site: SiteRecord }> {
    const names = parseSitePath(path);
    const wallet = await walletNamed(this.#records, names.wallet);
    return { wallet, site: await siteNamed(this.#records, wallet, names.site) };
  }

  async #ofWallets<Item>(name: string | undefined, list: (wallet: Ref) => Promise<Item[]>): Promise<Item[]> {
    if (name !== undefined) return list(await walletNamed(this.#records, name));
    const items: Item[] = [];
    for (const wallet of await this.#records.list(keys.wallet())) items.push(...(await list(wallet)));
    return items;
  }

  async #deleteSite(wallet: Ref, site: SiteRecord): Promise<void> {
    for (const token of await tokensOf(this.#records, wallet)) {
      if (token.site?.id === site.id) await deleteToken(this.#records, token);
    }
    await removeFromSite(this.#stores, { wallet, site }, site);
    await unshareVehicles(this.#records, wallet, site.name);
    await this.#records.delete(keys.site(wallet, site.name));
  }
}
