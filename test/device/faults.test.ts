import { expect, test } from "vitest";
import { createDevice } from "../../local/simulator/index.js";
import { rig } from "../support/rig.js";
import { testStandIn } from "../support/stand-in.js";

/** `npm run soak` runs it for ten minutes. The seed fixes which faults come, and in which order. */
const SECONDS = Number(process.env.SUNBRIDGE_SOAK_SECONDS ?? 0);
const SEED = Number(process.env.SUNBRIDGE_SEED ?? 802);

function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

const shuffled = (items, random) =>
  items
    .map((item) => [random(), item])
    .sort((a, b) => a[0] - b[0])
    .map(([, item]) => item);

test(
  "through every kind of fault, the shadows converge and the history has each reading once",
  { timeout: (SECONDS + 240) * 1000 },
  async () => {
    const aws = await testStandIn();
    const it = await rig(aws, {
      device: { pollSeconds: 0.1, reportSeconds: 0.2, deadbands: 0 },
      config: { timeoutSeconds: 1 },
    });
    const hasty = { modbus: `${it.simulator.url}&timeoutMs=300` };
    const sampling = { ...hasty, reportSeconds: 0.6, sampleSeconds: 0.2, heartbeatSeconds: 1.5 };
    const [order, chance] = [seeded(SEED), seeded(SEED + 1)];

    // Every request sees a voltage of its own, which tells readings apart whatever their times.
    let serial = 1000;
    let frozen = false;
    it.battery.set("802.V_SF", -2);
    it.battery.onRequest(() => {
      if (frozen) return;
      it.battery.advance(1);
      it.battery.set("802.V", ++serial);
    });

    const agents = [it.spawn({ device: sampling })];
    const due = () =>
      agents.flatMap(({ stderr }) => [...stderr.matchAll(/"ts":(\d+)/g)].map(([, ts]) => Number(ts)));
    const readings = async (count) => {
      const target = due().length + count;
      await expect.poll(() => due().length).toBeGreaterThanOrEqual(target);
    };
    const hook = (name, value) => {
      aws.faults[name] = value;
      return () => (aws.faults[name] = undefined);
    };
    const modbus = (faults) => void (it.simulator.faults = faults);
    const kill = async () => {
      agents.at(-1).child.kill("SIGKILL");
      await agents.at(-1).exited;
      // Every second run takes samples between its reports.
      agents.push(it.spawn({ device: agents.length % 2 ? hasty : sampling }));
    };
    const faults = [
      () => void aws.faults.cut(it.thing),
      () => void aws.faults.silence(it.thing),
      () => it.offline(),
      () => hook("lose", () => chance() < 0.4),
      () => hook("deliver", () => (chance() < 0.4 ? [] : undefined)),
      () => hook("deliver", () => [0, chance() * 200]),
      () => hook("deliver", () => [chance() * 1300]),
      () => hook("throttle", () => chance() < 0.5),
      () => modbus({ reset: true, times: 2 }),
      () => modbus({ lateReply: 400, times: 2 }),
      () => modbus({ silence: true, times: 4 }),
      kill,
      async () => {
        const online = it.offline();
        await readings(2);
        await kill();
        return online;
      },
    ];

    await readings(2);
    const until = Date.now() + SECONDS * 1000;
    do {
      const round = shuffled(faults, order);
      for (const [position, fault] of round.entries()) {
        aws.faults.disableRule =
          position < round.length / 2 ? (name) => name === "sunbridge_backlog" : undefined;
        const mend = await fault();
        await readings(4);
        mend?.();
      }
    } while (Date.now() < until);
    frozen = true;

    const slowly = { timeout: 90_000, interval: 250 };
    await expect.poll(() => it.whole(), slowly).toEqual(it.battery.document());
    const wanted = due();
    const missing = async () => {
      const stored = new Set((await it.history()).map(({ battery }) => battery.timestamp));
      return wanted.filter((ts) => !stored.has(ts));
    };
    await expect.poll(missing, slowly).toEqual([]);

    const voltages = (await it.history())
      .map(({ battery }) => battery.V)
      .filter((volts) => volts !== serial / 100);
    expect(voltages).toEqual([...new Set(voltages)].sort((a, b) => a - b));
    const live = it.telemetry().map(({ battery }) => battery.timestamp);
    expect(new Set(live).size).toBeLessThan(wanted.length);
    expect(aws.invocations.filter(({ error }) => error)).toEqual([]);
  },
);

const LIMITS = { maxChargeW: 2400, maxDischargeW: 1800 };
/** Each SIGUSR2 steps the agent's wall clock: a day back, two days on, and then home. */
const STEPPING_CLOCK = `const now = Date.now; let steps = 0;
  process.on("SIGUSR2", () => steps++);
  Date.now = () => now() + [0, -864e5, 864e5][steps % 3];`;

/** Judges a dispatch by what the device sees. A dispatch never reads `polled`, so a read of it is a poll. */
function referee(name, battery, [id, polled], breaches) {
  const [model] = battery.map.withId(id);
  const mark = model.address + model.slot(polled).offset;
  const it = { name, battery, asked: [], until: 0, latePolls: 0, polls: 0, held: 0, isReachable: true };
  battery.onWrite(({ point }) => {
    if (!battery.commanded) return;
    const { leastW, mostW } = battery.commanded;
    const forced = Math.min(mostW, Math.max(leastW, 0));
    const allowed = it.asked.filter((W) => W <= LIMITS.maxChargeW && W >= -LIMITS.maxDischargeW);
    it.held++;
    if (leastW > mostW || forced > Math.max(0, ...allowed) + 1e-6 || forced < Math.min(0, ...allowed) - 1e-6)
      breaches.push(`${name}: ${point} commands ${leastW} to ${mostW} W, of ${it.asked}`);
  });
  battery.onRequest(({ fn, address, count }) => {
    // Learning the map reads it once, and so does a release that comes before the first poll.
    if (address === battery.map.marker) it.latePolls = -2;
    if (fn !== 3 || mark < address || mark >= address + count) return;
    battery.advance(0.2);
    it.polls++;
    const isLate = battery.commanded && it.isReachable && Date.now() > it.until;
    it.latePolls = isLate ? it.latePolls + 1 : Math.min(0, it.latePolls + 1);
    if (it.latePolls === 3) breaches.push(`${name}: still held ${Date.now() - it.until} ms after the end`);
  });
  return it;
}

test(
  "through every kind of fault, a dispatch keeps to its limits and the battery is given back",
  { timeout: (SECONDS + 240) * 1000 },
  async () => {
    const aws = await testStandIn();
    const config = { timeoutSeconds: 1 };
    const it = await rig(aws, { simulated: { inverter: true }, config });
    it.simulator.units[2] = createDevice("hybrid");
    const breaches = [];
    const referees = [
      referee("battery", it.battery, [803, "ModTmpAvg"], breaches),
      referee("hybrid", it.simulator.units[2], [203, "W"], breaches),
    ];
    config.devices = referees.map(({ name }, at) => ({
      name,
      modbus: `${it.simulator.urlOf(at + 1)}&timeoutMs=300`,
      pollSeconds: 0.2,
      readBackSeconds: 0.3,
      dispatch: LIMITS,
    }));
    const random = seeded(SEED);
    const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(STEPPING_CLOCK)}`;
    let agent;
    const all = (change) => referees.forEach((each) => Object.assign(each, change));
    const polls = async (count) => {
      const targets = referees.map((each) => each.polls + count);
      await expect.poll(() => referees.every((each, at) => each.polls >= targets[at])).toBe(true);
    };
    const restart = async (signal) => {
      agent?.child.kill(signal);
      await agent?.exited;
      agent = it.spawn({ env: { NODE_OPTIONS } });
    };
    const step = () => void agent.child.kill("SIGUSR2");
    const hook = (name, value) => {
      aws.faults[name] = value;
      return () => (aws.faults[name] = undefined);
    };
    const traps = { refuseBadWindow: true };
    const modbus = (faults) => {
      it.simulator.faults = { ...traps, ...faults };
      all({ isReachable: false });
      return () => {
        it.simulator.faults = traps;
        all({ isReachable: true });
      };
    };
    const kinds = [
      [
        () => it.offline(),
        () => void aws.faults.cut(it.thing),
        () => void aws.faults.silence(it.thing),
        () => hook("deliver", () => [0, random() * 400]),
      ],
      [
        () => undefined,
        () => modbus({ offline: true }),
        () => modbus({ lostWriteReply: true }),
        () => modbus({ ignoreWrites: true }),
        () => modbus({ exception: 6, every: 3 }),
        () => modbus({ lateReply: 400, every: 4 }),
        () => modbus({ reset: true, every: 5 }),
        () => referees.forEach(({ battery }) => battery.reboot()),
      ],
      [step, () => restart("SIGKILL"), () => restart("SIGKILL"), step, () => restart("SIGTERM")],
    ];
    const decks = kinds.map(() => []);
    const draw = (at) => (decks[at].length > 0 ? decks[at] : (decks[at] = shuffled(kinds[at], random))).pop();

    let orders = 0;
    /** Two slots, of which one in ten is past a limit. */
    async function order(each) {
      const powers = [0, 1].map(() => Math.round(random() * 4700 - 2050));
      const slots = powers.map((W) => `1:${W}`).join(" ");
      const from = Math.round(Date.now() / 1000);
      const [id, shadow] = [`order-${++orders}`, `sunspec_${each.name}`];
      Object.assign(each, { asked: powers, until: (from + 2) * 1000 });
      await it.update({ desired: { dispatch: { id, from, slots } } }, shadow);
      return () => it.state(shadow).reported.commands?.dispatch?.value === id;
    }
    const isIdle = ({ name }) => it.state(`sunspec_${name}`)?.reported?.dispatch?.state === "idle";

    it.simulator.faults = traps;
    await restart();
    await expect.poll(() => referees.every(isIdle)).toBe(true);
    const until = Date.now() + SECONDS * 1000;
    for (let round = 0; round < 3 || Date.now() < until || referees.some(({ held }) => !held); round++) {
      const answers = await Promise.all(referees.map(order));
      const isAnswered = () => answers.every((answered) => answered());
      const writes = () => referees.reduce((sum, { battery }) => sum + battery.writes.length, 0);
      // The faults strike in the middle of the first writes, or later.
      const [strikeAt, end] = [writes() + random() * 16, referees[0].until];
      const isTime = () => writes() > strikeAt || Date.now() > end - 500;
      await expect.poll(isTime, { interval: 1 }).toBe(true);
      const [mendCloud, mendModbus, restarted] = kinds.map((_, at) => draw(at)());
      const mendAt = end + random() * 1000 - 700;
      await expect.poll(() => Date.now()).toBeGreaterThan(mendAt);
      mendModbus?.();
      await restarted;
      await expect.poll(() => Date.now()).toBeGreaterThan(end);
      await polls(3);
      mendCloud?.();
      await expect.poll(() => isAnswered() && referees.every(isIdle)).toBe(true);
      expect(breaches, `round ${round}`).toEqual([]);
      expect(referees.map(({ battery }) => battery.commanded)).toEqual([undefined, undefined]);
    }
  },
);
