import type { Catalogue } from "../shadow-sunspec/catalogue/catalogue.js";
import type { DeviceConfig } from "./config/schema.js";
import { Control } from "./control/control.js";
import type { Dispatch } from "./control/dispatch/load.js";
import type { Heartbeat } from "./control/heartbeat.js";
import { Poller } from "./document/poller.js";
import { DocumentReporter } from "./document/reporter.js";
import { Repeater } from "./host/repeater.js";
import { SAVE_EVERY_MS } from "./host/state-file.js";
import type { Context } from "./report/context.js";
import type { RunningDevice } from "./report/running-device.js";
import type { DocumentSource } from "./sources/source.js";

export interface PolledDevice extends RunningDevice {
  /** Stops reading, and resolves once a write that is under way has its outcome. */
  halt: () => Promise<void>;
}

/** Wires one source: source → poller → reporter → head and parts. Each stage knows only those before it. */
export function polledDevice(
  context: Context,
  config: DeviceConfig,
  catalogue: Catalogue,
  source: DocumentSource,
  dispatch?: Dispatch,
  heartbeat?: Heartbeat,
): PolledDevice {
  const poller = new Poller(context, source, config.pollSeconds * 1000);
  const reporter = new DocumentReporter(context, config, catalogue, poller);
  const dispatcher = dispatch?.dispatcherFor(reporter);
  const control = new Control(context, reporter, dispatcher);
  const { head } = reporter;
  const saver = new Repeater(context.clock, SAVE_EVERY_MS, () => head.state.save());
  heartbeat?.follow(poller);
  let halted: Promise<void> | undefined;
  function halt(): Promise<void> {
    if (!halted) for (const running of [poller.repeater, saver, reporter]) running.stop();
    return (halted ??= control.stop());
  }

  return {
    start() {
      reporter.start();
      control.start();
      dispatcher?.start();
      void poller.repeater.runNow().then(() => saver.runNow());
    },
    status: () => ({ ...reporter.status(), ...poller.status(), dispatch: dispatcher?.status() }),
    release: dispatcher && (() => dispatcher.stop()),
    halt,
    async finish() {
      await halt();
      await reporter.finish();
    },
    stop: () => reporter.close(),
  };
}
