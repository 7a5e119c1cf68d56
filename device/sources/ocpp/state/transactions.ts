import { createHash } from "node:crypto";

/** Enough to know a message that is sent again, or late. */
const KEPT = 64;

export interface Transaction {
  id: number;
  connector: string;
  startWh?: number;
  /** The charger's time for its start, until a meter value has agreed with it. */
  startStamp?: number;
  stopped?: boolean;
  /** Its latest reading before `meterStop`. */
  lastWh?: number;
  /** The connector's total at its start. */
  baseWh?: number;
  /** What its readings count from. The first that is above 0 shows it. */
  counts?: "lifetime" | "zero";
  /** The session's energy before it, if it counts from 0. */
  priorWh?: number;
  /** It seemed to count from 0, and then gave the lifetime register. */
  returned?: boolean;
}

/**
 * A positive 31-bit digest of the request. So a request that is sent again gets the same id, and another gets
 * another, even if nothing could be saved in between.
 */
export const transactionId = (request: unknown[]): number =>
  (createHash("sha256").update(JSON.stringify(request)).digest().readUInt32BE() % (2 ** 31 - 1)) + 1;

export function remember(transactions: Transaction[], transaction: Transaction): Transaction {
  const oldestStopped = transactions.findIndex(({ stopped }) => stopped);
  if (transactions.length >= KEPT) transactions.splice(Math.max(0, oldestStopped), 1);
  transactions.push(transaction);
  return transaction;
}
