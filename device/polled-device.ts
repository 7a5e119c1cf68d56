import { join } from "node:path";
import { codeOf } from "../common/error.js";
import { jsonBytes } from "../common/json.js";
import { type Head, WIRE_FORMAT } from "../protocol/head.js";
import { sunspecShadow } from "../protocol/names.js";
import type { Catalogue } from "../shadow-sunspec/catalogue/catalogue.js";
import { HEAD_MODELS_BYTES } from "../shadow-sunspec/shadows/packing.js";
import { select } from "../shadow-sunspec/shadows/split.js";
import type { Known } from "./cloud/shadow/get.js";
import type { DeviceConfig } from "./config/schema.js";
import { Control } from "./control/control.js";
import { controllerHeartbeat } from "./control/heartbeat.js";
import { mapKey } from "./control/map-change.js";
import { Deadbands } from "./document/deadbands.js";
import { Details } from "./document/details.js";
import { type Poll, Poller } from "./document/poller.js";
import { States } from "./document/states.js";
import { Totals } from "./document/totals.js";
import { Repeater } from "./host/repeater.js";
import { StateFile } from "./host/state-file.js";
import type { Context } from "./report/context.js";
import { HeadReporter } from "./report/head.js";
import type { DeviceStatus, RunningDevice } from "./report/running-device.js";
import type { ModbusUnit } from "./sources/modbus/unit.js";
import { type Reading, SunSpecReader } from "./sources/sunspec/reader.js";

const SAVE_EVERY_MS = 300_000;

/** One Modbus unit: polls it, and hands each reading to the head, the parts, the totals and the events. */
export class SunSpecDevice implements RunningDevice {
  private readonly reader: SunSpecReader;
  private readonly state: StateFile;
  private readonly totals: Totals;
  private readonly head: HeadReporter<Head>;
  private readonly details: Details;
  private readonly control: Control;
  private readonly polling: Poller;
  private readonly chores: Repeater[];
  private readonly states: States;
  private warnings: string[] = [];
  /** When a write was last confirmed (monotonic), until a poll that began after it has been reported. */
  private writtenAt = Infinity;

  constructor(
    private readonly context: Context,
    private readonly config: DeviceConfig,
    unit: ModbusUnit,
    catalogue: Catalogue,
  ) {
    const { clock, log, faults } = context;
    const { name } = config;
    const onNotice = (text: string): void => log.info({ device: name }, `${name}: ${text}`);
    const reader = (this.reader = new SunSpecReader(unit, { catalogue, onNotice, now: clock.monotonic }));
    const state = (this.state = new StateFile(
      join(context.stateDir, name, "state.json"),
      `${name} state`,
      faults,
    ));
    this.states = new States(state);
    this.totals = new Totals(state);
    this.details = new Details(context, config, catalogue, reader);
    this.polling = new Poller(context, reader, config.pollSeconds * 1000, {
      read: (poll) => this.take(poll),
      lost: (error) => this.lose(error),
      polled: () => this.control.tick(),
    });
    const deadbands = new Deadbands(config.deadbands, catalogue, false);
    this.head = new HeadReporter<Head>(context, {
      ...config,
      device: name,
      kind: "sunspec",
      shadow: sunspecShadow(name),
      state,
      wake: () => void this.polling.runNow(),
      damp: (reported, fresh) => deadbands.apply(reported, fresh),
      extras: (known, reading) => this.extras(known, reading),
      fetched: (shadow) => {
        this.totals.recover(shadow.reported.derived, this.head.spool);
        this.control.fetched(shadow);
      },
      held: (known) => this.control.held(known),
    });
    this.control = new Control(context, {
      config,
      catalogue,
      reader,
      state,
      map: () => this.polling.latest?.map,
      reachable: () => this.polling.answers,
      refetch: () => this.head.sync.refresh(),
      report: async (path) => {
        this.writtenAt = clock.monotonic();
        await Promise.all([this.polling.runNow(), this.details.refresh([path])]);
      },
      announce: (event) => {
        this.head.emit([event]);
        this.head.sync.update();
      },
    });
    this.chores = [new Repeater(clock, SAVE_EVERY_MS, () => Promise.resolve(void state.save()))];
    if (config.controllerHeartbeat)
      this.chores.push(controllerHeartbeat(context, name, reader, () => this.polling.latest));
  }

  start(): this {
    this.totals.catchUp(this.head.spool);
    this.control.start();
    void this.polling.runNow().then(() => this.chores.map((chore) => chore.runNow()));
    return this;
  }

  status(): DeviceStatus {
    const { link, reportedTs, sync, spool } = this.head;
    const inSync = sync.settled && reportedTs !== undefined && this.details.settled;
    const { overdueMs } = this.polling;
    return {
      name: this.config.name,
      kind: "sunspec",
      link,
      reportedTs,
      inSync,
      overdueMs,
      ...this.polling.counts,
      modbusRequests: this.reader.requests,
      spool: spool.size,
    };
  }

  async finish(): Promise<void> {
    for (const repeater of [this.polling, ...this.chores]) repeater.stop();
    this.details.stop();
    await this.control.stop();
    if (this.context.link.connected) await this.head.sync.whenSettled();
  }

  stop(): void {
    this.head.stop();
  }

  private take(poll: Poll): void {
    const { config } = this;
    const { map, document, ts, readMs, elapsedMs, isNewMap } = poll;
    this.context.faults.clear(config.name);
    if (isNewMap) this.announceMap(poll);

    const { derived, provisional, warnings } = this.totals.add(document, {
      settings: config,
      elapsedMs,
      detail: this.details.recent,
    });
    this.warn(warnings);
    const changed = this.states.changed(poll);
    const showsWrite = poll.at >= this.writtenAt;
    if (showsWrite) this.writtenAt = Infinity;
    const urgent = showsWrite || isNewMap || changed.some(({ key }) => key in map.plan[0]);
    this.head.offer({
      at: poll.dueAt,
      urgent: urgent && !poll.isFirst,
      provisional,
      reading: () => ({
        format: WIRE_FORMAT,
        ts,
        readMs,
        parts: map.plan.length - 1,
        ...select(document, map.plan[0]),
        derived,
        heartbeatSeconds: config.heartbeatSeconds,
        utcOffsetMinutes: 0 - new Date(ts).getTimezoneOffset(),
        ratings: config.ratings,
      }),
    });
    if (changed.length > 0 || isNewMap) this.head.emit(this.states.events(poll));
    this.details.follow(map, poll.followsFailure);
    if (changed.length > 0) void this.details.refresh(changed);
  }

  private lose(error: unknown): void {
    this.context.faults.raiseError(this.config.name, error);
    // The first reason stands, so that a device that fails in changing ways costs no updates.
    this.head.unreachable(this.head.link?.reason ?? codeOf(error) ?? "UNEXPECTED");
  }

  private extras({ reported }: Known, { models, sf }: Partial<Head>): { reported: object; desired: object } {
    const { commands, desired } = this.control.view(HEAD_MODELS_BYTES - jsonBytes({ models, sf }));
    return { reported: { map: mapKey(reported.map, this.polling.latest?.map.id), commands }, desired };
  }

  private announceMap({ map }: Reading): void {
    const { name: device } = this.config;
    const ids = [...new Set(map.models.map(({ id }) => id))].join(", ");
    this.context.log.info(
      { device },
      `${device}: found ${map.models.length} models (${ids}), for ${map.plan.length} shadows`,
    );
    for (const oddity of map.oddities) this.context.log.info({ device }, `${device}: ${oddity}`);
  }

  private warn(warnings: Record<string, string>): void {
    const { faults } = this.context;
    for (const code of this.warnings) if (!(code in warnings)) faults.clear(`${this.config.name} ${code}`);
    for (const [code, message] of Object.entries(warnings))
      faults.raise(`${this.config.name} ${code}`, code, message);
    this.warnings = Object.keys(warnings);
  }
}
