import { UsageError } from "../../common/error.js";
import { obeyChargerLine } from "../../local/charger/console.js";
import { type Quirk, SimulatedCharger } from "../../local/charger/index.js";
import { runUntil } from "./run.js";

export interface ChargerFlags {
  url?: string;
  password?: string;
  connectors?: number;
  v2g?: boolean;
  soc?: boolean;
  quirk?: Quirk[];
}

function addressIn({ url = "", password }: ChargerFlags): { url: string; id: string; password?: string } {
  const [, base, id] = /^(wss?:\/\/[^/@\s]+(?:\/\S*)?)\/([^/\s]+)$/.exec(url) ?? [];
  if (base && id) return { url: base, id, password };
  const fix = "Give --url ws://host:port/<id>, and any --password, as in the agent's config";
  throw new UsageError("ADDRESS_MISSING", "a charger needs the agent's address and an id", fix);
}

export async function simulateCharger(flags: ChargerFlags, stopped: Promise<unknown>): Promise<void> {
  const charger = new SimulatedCharger({ ...flags, ...addressIn(flags), quirks: flags.quirk });
  const car = { givesSoc: flags.soc ?? false };
  await charger.uplink.connect();
  charger.plug(car);
  await runUntil(stopped, "a charger, with a car at connector 1", {
    advance: (seconds) => charger.advance(seconds),
    obey: (line) => obeyChargerLine(line, charger, car),
  });
  await charger.uplink.close();
}
