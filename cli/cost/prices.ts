/** US dollars, in the US regions, before the free tier and volume discounts. docs/design/performance.md has the caveats. */
export const PRICES = {
  minutes: 0.08e-6,
  /** These three count steps of 5 KB. */
  messages: 1e-6,
  rules: 0.15e-6,
  actions: 0.15e-6,
  shadowKb: 1.25e-6,
  apiRequests: 1e-6,
  /** From the API to the internet. */
  outMb: 0.09 / 1024,
  lambdaRuns: 0.2e-6,
  /** On arm64. */
  lambdaGbSeconds: 0.0000133334,
  /** To take in, and to keep for a month. */
  logMb: (0.5 + 0.03) / 1024,
  writeKb: 0.625e-6,
  /** The same writes, to the rows of the fleet's latest state. */
  fleetKb: 0.625e-6,
  /** A consistent read of 4 KB. */
  readUnits: 0.125e-6,
  storedMb: 0.25 / 1024,
  backupMb: 0.2 / 1024,
  alarms: 0.1,
};

export type Meter = keyof typeof PRICES;
/** How much of each is used. */
export type Usage = Partial<Record<Meter, number>>;

export const MONTH_SECONDS = 30 * 86_400;
export const MB = 2 ** 20;
/** Lambda's own three lines for a run, with the 26 bytes that CloudWatch adds to each. */
const RUN_LOG_BYTES = 350;

const entries = (usage: Usage): [Meter, number][] => Object.entries(usage) as [Meter, number][];

export const steps = (bytes: number, kilobytes: number): number => Math.ceil(bytes / (kilobytes * 1024));

export const dollarsFor = (usage: Usage): number =>
  entries(usage).reduce((sum, [meter, amount]) => sum + amount * PRICES[meter], 0);

export const times = (count: number, usage: Usage): Usage =>
  Object.fromEntries(entries(usage).map(([meter, amount]) => [meter, amount * count]));

export function together(...usages: Usage[]): Usage {
  const sum: Usage = {};
  for (const [meter, amount] of usages.flatMap(entries)) sum[meter] = (sum[meter] ?? 0) + amount;
  return sum;
}

export const lambdaRun = (gb: number, seconds: number): Usage => ({
  lambdaRuns: 1,
  lambdaGbSeconds: gb * seconds,
  logMb: RUN_LOG_BYTES / MB,
});
