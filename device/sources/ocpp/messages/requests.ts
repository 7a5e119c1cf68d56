/** What the agent asks of a charger. It may decline or ignore any of it. */
import type { RPCClient } from "ocpp-rpc";
import { objectOr } from "../../../../common/json.js";
import type { ChargerInfo } from "../../../../protocol/charger-head.js";
import { itemsOf, nameOf } from "./fields.js";
import { MEASURANDS } from "./samples.js";

const LIST = "MeterValuesSampledData";
/** OCPP's limit for a setting. */
const LONGEST_VALUE = 500;
const PHASE_SUFFIX = /(?<=^(current\.\w+|voltage))\.l[123](-n)?$/;
const TERRA_MEASURANDS = [
  "Energy.Active.Import.Register",
  "Power.Active.Import",
  "Current.Import",
  "Current.Offered",
  "Voltage",
];

/** Empty for an error, or no answer. */
const ask = async (client: RPCClient, action: string, params: object): Promise<Record<string, unknown>> =>
  objectOr(await client.call(action, params).catch(() => undefined));

export async function trigger(
  client: RPCClient,
  requestedMessage: string,
  connector?: string,
): Promise<boolean> {
  const connectorId = connector === undefined ? undefined : Number(connector);
  return (await ask(client, "TriggerMessage", { requestedMessage, connectorId })).status === "Accepted";
}

export const askToStart = async (client: RPCClient, connector: string, idTag: string): Promise<unknown> =>
  (await ask(client, "RemoteStartTransaction", { connectorId: Number(connector), idTag })).status;

const configure = async (client: RPCClient, key: string, value: string): Promise<unknown> =>
  (await ask(client, "ChangeConfiguration", { key, value })).status;

export const askForInterval = async (client: RPCClient, seconds: number): Promise<boolean> =>
  (await configure(client, "MeterValueSampleInterval", String(seconds))) === "Accepted";

/**
 * ABB's Terra AC, up to firmware 1.8.21, accepts measurands that it lacks and then reboots whenever its list is read.
 * No safe request can show that, so it goes by name. Early firmware gives its vendor as Chargedot.
 */
function rebootsOnRead({ vendor = "", firmware = "" }: ChargerInfo): boolean {
  const [version = "0"] = /\d+\.\d+\.\d+/.exec(firmware) ?? [];
  return /^(abb|chargedot)\b/i.test(vendor) && version.localeCompare("1.8.21", "en", { numeric: true }) <= 0;
}

async function readList(client: RPCClient): Promise<{ own: string[]; fixed: boolean } | undefined> {
  const { configurationKey } = await ask(client, "GetConfiguration", { key: [LIST] });
  const settings = itemsOf(configurationKey).map(objectOr);
  const found = settings.find(({ key }) => nameOf(key) === nameOf(LIST));
  const value = found?.value ?? "";
  if (!found || typeof value !== "string" || value.length > LONGEST_VALUE) return undefined;
  const own = value.split(",").flatMap((name) => name.trim() || []);
  return { own, fixed: String(found.readonly) === "true" };
}

/**
 * Adds to the owner's list, which stays as it is if it cannot be read, and returns the result. One measurand that a
 * charger lacks makes it reject a whole list, which is then built up singly.
 */
export async function askForMeasurands(client: RPCClient, info: ChargerInfo = {}): Promise<string[]> {
  const askFor = async (list: string[]): Promise<unknown> =>
    list.join().length > LONGEST_VALUE ? "Rejected" : configure(client, LIST, list.join());
  const agrees = (status: unknown): boolean => status === "Accepted" || status === "RebootRequired";
  if (rebootsOnRead(info)) return agrees(await askFor(TERRA_MEASURANDS)) ? TERRA_MEASURANDS : [];

  const { own = [], fixed = true } = (await readList(client)) ?? {};
  const covered = own.map((name) => nameOf(name)?.replace(PHASE_SUFFIX, ""));
  const missing = Object.keys(MEASURANDS).filter((name) => !covered.includes(nameOf(name)));
  if (fixed || missing.length === 0) return own;
  const status = await askFor([...own, ...missing]);
  if (status !== "Rejected") return agrees(status) ? [...own, ...missing] : own;

  for (const measurand of missing) if (agrees(await askFor([...own, measurand]))) own.push(measurand);
  return own;
}
