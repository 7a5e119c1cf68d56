import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { systemClock } from "../../../../device/host/clock.js";
import { commonModel, mapOf } from "../../../../local/simulator/presets/plant.js";
import { rig } from "../../../support/rig.js";

/** It leaves the thing's quota to the orders. */
const CALM = { reportSeconds: 3600, detailSeconds: 3600 };
const LIMITS = { maxChargeW: 4000, maxDischargeW: 4000 };
export const AS_FOUND = { WSetEna: 0, WSetMod: 0, WSet: 77, WSetRvrtTms: 0, WSetEnaRvrt: 0 };

/** A battery inverter that does nothing by itself, so that a test says what is measured. */
export function inverter(serial = "1", ...before) {
  const battery = { WHRtg: 18_000, WChaRteMax: 5000, WDisChaRteMax: 3500, State: 3, SetOp: 1, Evt1: 0 };
  const map = mapOf([
    commonModel("Maker", "Model", serial),
    ...before,
    {
      model: { id: 802, fixed: { ...battery, SoC: 50, SoCRsvMin: 10, W: 0, LocRemCtl: 0 } },
      sf: { WHRtg_SF: 0, WChaDisChaMax_SF: 0, SoC_SF: 0, W_SF: 0 },
    },
    { model: { id: 704, fixed: AS_FOUND }, sf: { WSet_SF: 0 } },
  ]);
  return { blocks: [{ address: map.base, registers: [...map.snapshot()] }] };
}

export const controlsOf = (device) =>
  Object.values(device.document().models).find(({ id }) => id === 704).fixed;

/** A running agent that may dispatch, on a clock that can skip ahead and step. */
export async function desk(aws, device = {}) {
  const it = await rig(aws, {
    source: inverter(),
    simulated: { commandSeconds: 0 },
    device: { ...CALM, dispatch: LIMITS, batteryPositive: "charge", readBackSeconds: 0.1, ...device },
  });
  let orders = 0;
  let skipped = 0;
  const clock = {
    ...systemClock,
    monotonic: () => systemClock.monotonic() + skipped,
    wall: () => systemClock.wall() + skipped + it.wallError,
  };
  const stateDir = join(it.folder, "state");
  Object.assign(it, {
    stateDir,
    wallError: 0,
    skip: (seconds) => (skipped += seconds * 1000),
    boot: (change = {}, boot = clock.boot) => it.start({ ...change, clock: { ...clock, boot } }),
    controls: () => controlsOf(it.battery),
    released: () => expect.poll(it.controls).toMatchObject(AS_FOUND),
    dispatch: () => it.status().dispatch,
    named: (name) => it.events().filter((event) => event.name === `DISPATCH_${name}`),
    causes: () => it.named("END").map(({ dispatch }) => dispatch.cause),
    async order(slots, more = {}) {
      const id = `order-${++orders}`;
      // A fresh second of quota, without waiting for it.
      if (it.agent) it.skip(1.1);
      await it.update({ desired: { dispatch: { id, from: "now", slots, by: "ada", ...more } } });
      await expect.poll(() => it.head()?.commands?.dispatch?.value).toBe(id);
      return it.head().commands.dispatch;
    },
    /** Leaves the disk and the device as they were at this moment. */
    async crash() {
      cpSync(stateDir, `${stateDir}.kept`, { recursive: true });
      const controls = it.controls();
      await it.stop();
      rmSync(stateDir, { recursive: true });
      cpSync(`${stateDir}.kept`, stateDir, { recursive: true });
      it.setControls(Object.fromEntries(Object.keys(AS_FOUND).map((name) => [name, controls[name]])));
    },
    /** As another controller would. */
    setControls(controls) {
      const model = it.battery.map.models.find(({ id }) => id === 704);
      for (const name in controls) {
        const { offset, point } = model.slot(name, 0);
        const words = [(controls[name] >> 16) & 0xffff, controls[name] & 0xffff];
        it.battery.write(model.address + offset, words.slice(-point.size));
      }
    },
  });
  await it.boot();
  await it.inSync();
  return it;
}
