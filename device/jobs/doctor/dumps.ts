import { messageOf } from "../../../common/error.js";
import type { Examination } from "../../../protocol/fleet/examination.js";
import { fail, skip } from "../../doctor/finding.js";
import { type Dump, formatDump } from "../../sources/modbus/dump.js";
import { profileFileOf } from "../../sources/modbus/source.js";
import type { DocumentSource } from "../../sources/source.js";
import type { Controller, Job } from "../operation.js";

const DESCRIPTION = "Saved by sunbridge doctor. Serial numbers and network settings are blanked.";

type Dumpable = DocumentSource & { readDump: (options: { keepSerials: boolean }) => Promise<Dump> };

const isDumpable = (source: DocumentSource | undefined): source is Dumpable =>
  !!source && "readDump" in source;

/** Reads over the agent's own connections, behind its polls: a device may serve only one client. */
export async function addDumps(found: Examination, job: Job, { agent }: Controller): Promise<void> {
  for (const { name: device, source: address } of agent.overlaid().devices) {
    job.signal.throwIfAborted();
    const check = `dump ${device}`;
    const source = agent.sourceOf(device);
    if (!isDumpable(source)) {
      found.checks.push({ check, ...skip("only Modbus has registers to dump") });
      continue;
    }
    job.progress({ step: `reading ${device}` });
    try {
      const { map } = await source.readAll();
      // A dump can name only a built-in profile.
      const profile = profileFileOf(address) ? undefined : map.profile;
      const dump = await source.readDump({ keepSerials: false });
      found.dumps.push({ device, text: formatDump({ ...dump, profile }, DESCRIPTION) });
    } catch (error) {
      found.checks.push({ check, ...fail(messageOf(error)) });
    }
  }
}
