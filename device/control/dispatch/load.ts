/** All of dispatch that an agent without it loads. */
import { existsSync } from "node:fs";
import type { DeviceConfig } from "../../config/schema.js";
import type { DocumentReporter } from "../../document/reporter.js";
import { foldersIn } from "../../host/disk.js";
import type { Context } from "../../report/context.js";
import type { DocumentSource } from "../../sources/source.js";
import type { Dispatcher } from "./dispatcher.js";
import { dispatchFile } from "./file.js";
import type { Orphans } from "./orphans.js";

export interface Dispatch {
  /** Undefined for a device that may not be dispatched, and never was. */
  dispatcherFor: (device: DocumentReporter) => Dispatcher | undefined;
  orphans: Orphans;
}

/** Undefined if no device may be dispatched, and none ever was. */
export async function loadDispatch(
  context: Context,
  devices: DeviceConfig[],
  open: (address: string) => Promise<DocumentSource>,
): Promise<Dispatch | undefined> {
  const { stateDir } = context;
  const stored = foldersIn(stateDir).filter((name) => existsSync(dispatchFile(stateDir, name)));
  if (stored.length === 0 && !devices.some(({ dispatch }) => dispatch)) return undefined;
  const [{ Dispatcher }, { Orphans }] = await Promise.all([
    import("./dispatcher.js"),
    import("./orphans.js"),
  ]);
  const orphans = new Orphans(context, open);
  for (const folder of stored) if (!devices.some(({ name }) => name === folder)) orphans.add(folder);
  return {
    orphans,
    dispatcherFor: (device) =>
      device.config.dispatch || stored.includes(device.config.name)
        ? new Dispatcher(context, device, orphans)
        : undefined,
  };
}
