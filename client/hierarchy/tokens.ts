import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { quoted } from "../../common/text.js";
import type { Scope, TokenInfo } from "../../protocol/api.js";
import type { Records } from "../store/records.js";
import { keys, type Ref, type TokenRecord } from "./keys.js";
import { currentSite, refTo, siteNamed, walletExists } from "./lookup.js";
import { checkName } from "./names.js";

export const SCOPES = ["read", "control", "ingest"] as const satisfies Scope[];

const TOKEN = /^sb_[\w-]{43}$/;
const TOKEN_ID = /^[\da-f]{16}$/;

export interface GrantOptions {
  /** `control` includes `read`. */
  scopes: Scope[];
  /** Limits the token to one site of the wallet. */
  site?: string;
  /** A number is epoch ms. Default: never. */
  expiresAt?: Date | number;
  /** The `sender` of the tel_inv messages that it posts. Default: the wallet's name. */
  sender?: string;
}

/** A token has 256 random bits, so a plain hash cannot be reversed by guessing. */
const hashOf = (token: string): string => createHash("sha256").update(token).digest("hex");
const idOf = (token: string): string => hashOf(token).slice(0, 16);

export function infoOf({ id, wallet, scopes, site, sender, createdAt, expiresAt }: TokenRecord): TokenInfo {
  return { id, wallet: wallet.name, scopes, site: site?.name, sender, createdAt, expiresAt };
}

export function checkGrant({ scopes, expiresAt, sender }: GrantOptions, now: number): void {
  const unknown = scopes.length === 0 ? "" : scopes.find((scope) => !SCOPES.includes(scope));
  if (unknown !== undefined)
    throw new UsageError("BAD_SCOPE", `${quoted(unknown)} is not a scope`, "Give read, control or ingest");
  if (expiresAt !== undefined && !(new Date(expiresAt).getTime() > now))
    throw new UsageError("BAD_TIME", "the token's expiry is not a time in the future", "Give a later one");
  if (sender !== undefined) checkName(sender, "sender");
}

export async function grantToken(
  records: Records,
  wallet: Ref,
  { scopes, site, expiresAt, sender }: GrantOptions,
  now: number,
): Promise<TokenInfo & { token: string }> {
  const token = `sb_${randomBytes(32).toString("base64url")}`;
  const record: TokenRecord = {
    id: idOf(token),
    hash: hashOf(token),
    wallet: refTo(wallet),
    site: site === undefined ? undefined : refTo(await siteNamed(records, wallet, site)),
    scopes: SCOPES.filter(
      (scope) => scopes.includes(scope) || (scope === "read" && scopes.includes("control")),
    ),
    sender,
    createdAt: now,
    expiresAt: expiresAt === undefined ? undefined : new Date(expiresAt).getTime(),
  };
  // Listed first, so that no token works without being in its wallet's list.
  await records.change(keys.tokenId(wallet, record.id), () => record.id);
  await records.change(keys.token(record.id), () => record);
  return { token, ...infoOf(record) };
}

export async function tokensOf(records: Records, wallet: Ref): Promise<TokenRecord[]> {
  const ids = await records.list(keys.tokenId(wallet));
  const tokens = await inParallel(ids, 8, (id) => records.get(keys.token(id)));
  return tokens.filter((token) => token !== undefined).sort((a, b) => a.createdAt - b.createdAt);
}

export async function deleteToken(records: Records, { id, wallet }: TokenRecord): Promise<void> {
  await records.delete(keys.token(id));
  await records.delete(keys.tokenId(wallet, id));
}

/** Its errors never repeat what was given, which may be a secret. */
export async function findToken(records: Records, tokenOrId: string): Promise<TokenRecord> {
  const fix = "Give the whole token, or its id from `sunbridge token list`";
  const id = TOKEN.test(tokenOrId) ? idOf(tokenOrId) : tokenOrId;
  if (!TOKEN_ID.test(id)) throw new UsageError("BAD_TOKEN", "that is neither a token nor a token's id", fix);
  const record = await records.get(keys.token(id));
  if (record) return record;
  throw new SunbridgeError("TOKEN_NOT_FOUND", `there is no token ${id}; it may have been revoked`, fix);
}

/** What a token allows now. Undefined if it is unknown, revoked or expired, or its wallet or site has gone. */
export async function authenticate(
  records: Records,
  token: string,
  now: number,
): Promise<TokenRecord | undefined> {
  const record = TOKEN.test(token) ? await records.get(keys.token(idOf(token))) : undefined;
  if (!record || !timingSafeEqual(Buffer.from(record.hash), Buffer.from(hashOf(token)))) return undefined;
  const { wallet, site, expiresAt = Infinity } = record;
  if (now >= expiresAt || !(await walletExists(records, wallet))) return undefined;
  return !site || (await currentSite(records, { wallet, site })) ? record : undefined;
}
