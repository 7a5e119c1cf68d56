/** Lines that a person types to a running charger. */
import { UsageError } from "../../common/error.js";
import type { SimulatedCharger } from "./charger.js";
import type { Car } from "./socket.js";

export const CHARGER_LINES = [
  ["plug [CONNECTOR]", "plug a car in, and start charging"],
  ["stop [CONNECTOR]", "end the transaction"],
  ["unplug [CONNECTOR]", "drive off"],
  ["power WATTS [CONNECTOR]", "what the car asks for; negative exports, with --v2g"],
  ["fault CODE [CONNECTOR]", "as in: fault GroundFailure"],
  ["mend [CONNECTOR]", "clear the fault"],
  ["offline", "hang up, and queue the transactions' messages"],
  ["online", "connect again"],
];

const LINE = /^(plug|stop|unplug|mend|offline|online|power (-?\d+)|fault (\w+))(?: (\d+))?$/;

export async function obeyChargerLine(
  line: string,
  charger: SimulatedCharger,
  car: Partial<Car>,
): Promise<void> {
  const [, verb, watts, error, number = "1"] = LINE.exec(line.trim().replace(/\s+/g, " ")) ?? [];
  const connector = Number(number);
  if (watts) charger.setPower(Number(watts), connector);
  else if (error || verb === "mend") charger.setFault(error, connector);
  else if (verb === "plug") charger.plug(car, connector);
  else if (verb === "stop" || verb === "unplug") charger[verb](connector);
  else if (verb === "offline") await charger.uplink.close();
  else if (verb === "online") await charger.uplink.connect();
  else {
    const fix = `Type one of: ${CHARGER_LINES.map(([form]) => form).join("; ")}`;
    throw new UsageError("LINE_INVALID", `cannot follow ${JSON.stringify(line.slice(0, 60))}`, fix);
  }
}
