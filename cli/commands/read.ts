import type { Command } from "commander";
import { SunbridgeError } from "../../common/error.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { isFlawed } from "../../device/sources/source.js";
import { WIRE_FORMAT } from "../../protocol/head.js";
import { addSource, type DeviceOptions, readOnce } from "../device/session.js";
import { examples, tell } from "../output.js";
import { showReading, type View, viewOption } from "../views/index.js";
import { addReadingOptions, type ReadingOptions, readingSettings } from "../views/settings.js";

async function read(address: string, options: DeviceOptions & ReadingOptions & { as: View }): Promise<void> {
  const catalogue = loadCatalogue(options.model ?? []);
  const askedAt = Date.now();
  const { map, document, name, notices, ageMs } = await readOnce(address, catalogue);
  const ts = ageMs === undefined ? askedAt : Math.round(Date.now() - ageMs);
  const reported = {
    format: WIRE_FORMAT,
    ts,
    readMs: Date.now() - ts,
    ...document,
    ...readingSettings(options, map),
    ...(map.profile && { profile: map.profile }),
  };
  showReading(reported, options.as, { catalogue });

  const notes = [...(isFlawed(map) || map.profile ? map.oddities : []), ...notices];
  if (!Object.values(document.models).some(({ fixed, repeating }) => fixed ?? repeating))
    throw new SunbridgeError(
      "SUNSPEC_MALFORMED",
      `no model of ${name} can be decoded: ${notes[0] ?? "none is in the catalogue"}`,
      "`sunbridge scan` shows its map",
    );
  if (map.profile) tell(`Read with the profile ${map.profile}.`);
  for (const note of notes) tell(`Note on this device: ${note}.`);
}

export function define(command: Command): void {
  addReadingOptions(addSource(command).addOption(viewOption()))
    .addHelpText(
      "after",
      examples(
        'read "tcp://192.0.2.10:502?unit=1"',
        'read "rtu:///dev/ttyUSB0?baud=9600&unit=1" --as sourceful --battery-positive charge',
        "read dump.json --as values",
      ),
    )
    .action(read);
}
