import type { AgentConfig, OcppConfig } from "../../device/config/schema.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { Sources } from "../../device/sources/kinds.js";
import { type DocumentSource, isFlawed, modelIds } from "../../device/sources/source.js";
import { identityOf } from "../device/report.js";
import { checkDispatch } from "../../device/doctor/dispatch.js";
import { SET_CLOCK } from "../../device/doctor/files.js";
import {
  byProfile,
  fail,
  failure,
  type Finding,
  type LiveChecks,
  ok,
  skip,
  warn,
} from "../../device/doctor/finding.js";
import { probeShadows } from "./shadows.js";
import { checkTls } from "../../device/doctor/tls.js";

const CLOCK_TOLERANCE_MS = 2000;

async function checkDevice(source: DocumentSource): Promise<Finding> {
  const { map, document } = await source.readRoutine();
  const found = `${source.name}: ${identityOf(document.models[0] ?? { id: 1 }) || "unnamed"}, models ${modelIds(map)}${byProfile(map.profile)}`;
  return isFlawed(map) ? warn(`${found}, but not all can be trusted. See \`sunbridge scan\`.`) : ok(found);
}

/** Chargers call the agent, so all that can be tried without it is the port that they call. */
async function checkChargerPort(ocpp: OcppConfig): Promise<Finding> {
  const { listen } = await import("../../device/sources/ocpp/server.js");
  await (await listen(ocpp, [], () => undefined)).close();
  return skip(`port ${ocpp.listen.port} is free, but a charger connects only to a running agent`);
}

function judgeClock(aheadMs: number): Finding {
  if (Math.abs(aheadMs) <= CLOCK_TOLERANCE_MS) return ok("it agrees with AWS's");
  const seconds = Math.round(Math.abs(aheadMs) / 1000);
  return fail(`it is ${seconds} s ${aheadMs > 0 ? "ahead of" : "behind"} AWS's. ${SET_CLOCK}`);
}

/** With no agent running: connects to the devices and to AWS, all at once. */
export function checkAfresh(config: AgentConfig): LiveChecks {
  const sources = new Sources();
  const catalogue = loadCatalogue(config.models);
  const devices: LiveChecks["devices"] = [];
  const dispatch: LiveChecks["dispatch"] = [];
  for (const device of config.devices) {
    const opened = sources.open(device.source, { catalogue });
    const found = opened.then(checkDevice).catch(failure);
    devices.push([device.name, found]);
    if (!device.dispatch) continue;
    const able = found.then(async ({ verdict }) =>
      verdict === "FAIL" ? skip("it needs the device") : checkDispatch(await opened, device),
    );
    dispatch.push([device.name, able.catch(failure)]);
  }
  void Promise.all([...devices, ...dispatch].map(([, finding]) => finding)).then(() => sources.close());
  if (config.ocpp && config.chargers.length > 0) {
    const port = checkChargerPort(config.ocpp).catch(failure);
    for (const { name } of config.chargers) devices.push([name, port]);
  }

  let clock: Finding | undefined;
  const tls = checkTls(config);
  const shadows = tls
    .then(async ({ verdict }) => {
      if (verdict !== "ok") return skip("they need TLS");
      const names = await probeShadows(config, (aheadMs) => (clock = judgeClock(aheadMs)));
      return ok(`${config.thing} may get and update ${names.join(", ")}`);
    })
    .catch(failure);
  return { clock: shadows.then(() => clock), devices, dispatch, tls, shadows };
}
