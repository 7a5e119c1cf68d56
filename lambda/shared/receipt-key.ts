import { createHash } from "node:crypto";
import { partitionOf, type RowKey } from "../../client/store/rows.js";
import type { DeviceAddress } from "../../protocol/address.js";

export const fingerprint = (value: object): string =>
  createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 12);

/** The row in which the Lambdas remember something that they have received from a device. */
export const receiptKey = (address: DeviceAddress, identity: object): RowKey => ({
  pk: partitionOf("receipt", address),
  sk: fingerprint(identity),
});
