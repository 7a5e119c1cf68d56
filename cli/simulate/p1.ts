import { UsageError } from "../../common/error.js";
import { SimulatedMeter } from "../../local/p1/meter.js";
import { type MeterServer, p1Fault, type PortOptions, serveMeter } from "../../local/p1/port.js";
import { print } from "../output.js";
import { runUntil } from "./run.js";

function obey(line: string, { faults }: MeterServer): void {
  const [verb, name, extra] = line.trim().split(/\s+/);
  if (verb === "fault" && name && !extra) faults.add(p1Fault(name));
  else if (verb === "mend" && name && !extra) faults.delete(p1Fault(name));
  else if (verb === "mend" && !name) faults.clear();
  else {
    const problem = `cannot follow ${JSON.stringify(line.slice(0, 60))}`;
    throw new UsageError("LINE_INVALID", problem, "Type one of: fault NAME; mend [NAME]");
  }
}

export async function simulateMeter(
  flags: PortOptions & { seed?: number; fault?: string[] },
  stopped: Promise<unknown>,
): Promise<void> {
  const faults = (flags.fault ?? []).map(p1Fault);
  const meter = new SimulatedMeter(flags.seed);
  const server = await serveMeter(meter, flags);
  for (const fault of faults) server.faults.add(fault);
  print(server.url);
  await runUntil(stopped, "a P1 meter", {
    advance(seconds) {
      meter.advance(seconds);
      server.send();
    },
    obey: (line) => obey(line, server),
  });
  await server.close();
}
