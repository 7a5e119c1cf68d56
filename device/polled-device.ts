import type { Catalogue } from "../shadow-sunspec/catalogue/catalogue.js";
import type { DeviceConfig } from "./config/schema.js";
import { Control } from "./control/control.js";
import type { Dispatch } from "./control/dispatch/load.js";
import { controllerHeartbeat } from "./control/heartbeat.js";
import { Poller } from "./document/poller.js";
import { DocumentReporter } from "./document/reporter.js";
import { Repeater } from "./host/repeater.js";
import { SAVE_EVERY_MS } from "./host/state-file.js";
import type { Context } from "./report/context.js";
import type { RunningDevice } from "./report/running-device.js";
import type { DocumentSource } from "./sources/source.js";

/** Wires one source: source → poller → reporter → head and parts. Each stage knows only those before it. */
export function polledDevice(
  context: Context,
  config: DeviceConfig,
  catalogue: Catalogue,
  source: DocumentSource,
  dispatch?: Dispatch,
): RunningDevice {
  const poller = new Poller(context, source, config.pollSeconds * 1000);
  const reporter = new DocumentReporter(context, config, catalogue, poller);
  const dispatcher = dispatch?.dispatcherFor(reporter);
  const control = new Control(context, reporter, dispatcher);
  const { head } = reporter;
  const chores = [new Repeater(context.clock, SAVE_EVERY_MS, () => head.state.save())];
  if (config.controllerHeartbeat) chores.push(controllerHeartbeat(context, config.name, poller));

  return {
    start() {
      reporter.start();
      control.start();
      dispatcher?.start();
      void poller.repeater.runNow().then(() => chores.map((chore) => chore.runNow()));
    },
    status: () => ({ ...reporter.status(), ...poller.status(), dispatch: dispatcher?.status() }),
    release: dispatcher && (() => dispatcher.stop()),
    async finish() {
      for (const running of [poller.repeater, ...chores, reporter]) running.stop();
      await control.stop();
      await reporter.finish();
    },
    stop: () => reporter.close(),
  };
}
