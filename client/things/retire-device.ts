import { UpdateThingShadowCommand } from "@aws-sdk/client-iot-data-plane";
import { SunbridgeError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Aws } from "../aws/aws.js";
import { holdsModels } from "../aws/classic.js";
import { Shadows } from "../aws/shadows.js";
import { findStack } from "../aws/stack.js";
import { forgetRows } from "../fleet/forget.js";
import { forgetDevice } from "../hierarchy/sites.js";
import { purgeHistory, rememberDevices } from "../store/purge.js";
import { Records } from "../store/records.js";
import { listedBy } from "./fleet.js";
import type { Retired, RetireOptions } from "./retire.js";

/** Deletes one device's shadows and settings. A run that died is finished by the next. */
export async function retireDevice(
  aws: Aws,
  address: DeviceAddress,
  { purge }: RetireOptions = {},
): Promise<Pick<Retired, "found" | "shadows" | "purged">> {
  const { thing, device } = address;
  const shadows = new Shadows(aws);
  const { table, classic } = await findStack(aws);
  const records = new Records(aws, () => Promise.resolve(table));
  const agent = await shadows.get(thing, AGENT_SHADOW);
  const listed = listedBy(agent).has(device);
  if (listed && agent?.state?.reported?.online === true) {
    const problem = `the agent of ${thing} still reports ${formatAddress(address)}`;
    throw new SunbridgeError(
      "DEVICE_IN_USE",
      problem,
      "Take it out of agent.yaml and restart the agent first",
    );
  }

  const names: (string | undefined)[] = (await shadows.names(thing)).filter(
    (name) => parseHeadName(name.replace(/(?<=_.+)_\d+$/, ""))?.device === device,
  );
  if (device === classic?.device && holdsModels((await shadows.get(thing))?.state?.reported))
    names.push(undefined);
  const exists = (await forgetRows(records, thing, device)) || listed || names.length > 0;
  if (exists) {
    await rememberDevices(records, thing, [device]);
    await forgetDevice(records, address);
  }
  await inParallel(names, 4, (name) => shadows.delete(thing, name));
  if (listed) {
    const payload = JSON.stringify({ state: { reported: { devices: { [device]: null } } } });
    const data = await aws.data();
    await data.send(new UpdateThingShadowCommand({ thingName: thing, shadowName: AGENT_SHADOW, payload }));
  }
  const purged = purge ? await purgeHistory(records, address) : 0;
  return { found: exists || purged > 0, shadows: names.length, purged };
}
