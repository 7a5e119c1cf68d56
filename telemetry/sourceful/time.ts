import type { DerData } from "../../protocol/der-data.js";

/** When a stored reading began. Its DERs all have the same time. */
export const timeOf = (der: DerData): number =>
  (Object.values(der) as { timestamp: number }[])[0]?.timestamp ?? 0;
