/** What the agent asks of a charger. It may decline or ignore any of it. */
import type { RPCClient } from "ocpp-rpc";
import { objectOr } from "../../../../common/json.js";
import { MEASURANDS } from "./samples.js";

/** The status of the answer; undefined for an error, or no answer. */
async function ask(client: RPCClient, action: string, params: object): Promise<unknown> {
  return objectOr(await client.call(action, params).catch(() => undefined)).status;
}

export const trigger = async (client: RPCClient, requestedMessage: string): Promise<boolean> =>
  (await ask(client, "TriggerMessage", { requestedMessage })) === "Accepted";

const configure = (client: RPCClient, key: string, value: string): Promise<unknown> =>
  ask(client, "ChangeConfiguration", { key, value });

export const askForInterval = async (client: RPCClient, seconds: number): Promise<boolean> =>
  (await configure(client, "MeterValueSampleInterval", String(seconds))) === "Accepted";

/** Returns those that it agreed to. One that it lacks makes it reject a whole list, which is then built up singly. */
export async function askForMeasurands(client: RPCClient): Promise<string[]> {
  const askFor = (list: string[]): Promise<unknown> =>
    configure(client, "MeterValuesSampledData", list.join());
  const agrees = (status: unknown): boolean => status === "Accepted" || status === "RebootRequired";
  const wanted = Object.keys(MEASURANDS);
  const status = await askFor(wanted);
  if (status !== "Rejected") return agrees(status) ? wanted : [];

  const agreed: string[] = [];
  for (const measurand of wanted) {
    if (agrees(await askFor([...agreed, measurand]))) agreed.push(measurand);
    // Every charger has the first, so the setting is read-only.
    else if (agreed.length === 0) break;
  }
  return agreed;
}
