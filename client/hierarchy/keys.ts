/**
 * Where the hierarchy lies in the table. Rows refer to a wallet or site by an id as well as by name, so that
 * nothing of a removed one passes to a new one of the same name. lib/features/api.ts grants by the start of `pk`.
 */
import type { DeviceAddress } from "../../protocol/address.js";
import type { Scope, Vehicle } from "../../protocol/api.js";
import type { ChargerChoices } from "../../telemetry/vehicles/vehicles.js";
import type { Key } from "../store/records.js";

export interface Ref {
  name: string;
  id: string;
}

export interface WalletRecord extends Ref {
  createdAt: number;
}

export interface SiteRecord extends Ref {
  title?: string;
  things: string[];
  loads: string[];
  excluded: string[];
}

/** A thing's one site. It holds only while that site lists the thing too. */
export interface Claim {
  wallet: Ref;
  site: Ref;
  /** The wallet sees nothing from before this time. */
  since?: number;
  /** It no longer holds, and stays only until the thing has been cleared out. */
  leaving?: boolean;
}

/** Who had a thing last, which outlasts the claim. A retired name has no wallet. */
export interface Tenure {
  /** Its id. */
  wallet?: string;
  since?: number;
}

export interface TokenRecord {
  id: string;
  hash: string;
  wallet: Ref;
  site?: Ref;
  scopes: Scope[];
  sender?: string;
  createdAt: number;
  expiresAt?: number;
}

/** With no name, a key is the prefix of all of its kind. */
export const keys = {
  wallet: (name = ""): Key<WalletRecord> => ({ pk: "wallets#all", sk: `wallet#${name}` }),
  site: (wallet: Ref, name = ""): Key<SiteRecord> => ({ pk: `wallet#${wallet.id}`, sk: `site#${name}` }),
  tokenId: (wallet: Ref, id = ""): Key<string> => ({ pk: `wallet#${wallet.id}`, sk: `token#${id}` }),
  token: (id: string): Key<TokenRecord> => ({ pk: `token#${id}`, sk: "token" }),
  claim: (thing: string): Key<Claim> => ({ pk: `thing#${thing}`, sk: "site" }),
  tenure: (thing: string): Key<Tenure> => ({ pk: `thing#${thing}`, sk: "tenure" }),
  formerDevices: (thing: string): Key<string[]> => ({ pk: `thing#${thing}`, sk: "former-devices" }),
  vehicles: (wallet: Ref): Key<Vehicle[]> => ({ pk: `vehicles#${wallet.id}`, sk: "vehicles" }),
  /** What the API's users have set for a thing's devices. It goes when the thing leaves its site. */
  settings: (thing: string, device?: string): Key<number | ChargerChoices> => ({
    pk: `setting#${thing}`,
    sk: device === undefined ? "setting#" : `setting#${device}/`,
  }),
  threshold: ({ thing, device }: DeviceAddress): Key<number> => ({
    pk: `setting#${thing}`,
    sk: `setting#${device}/batterythreshold`,
  }),
  choices: ({ thing, device }: DeviceAddress): Key<ChargerChoices> => ({
    pk: `setting#${thing}`,
    sk: `setting#${device}/vehicle`,
  }),
};
