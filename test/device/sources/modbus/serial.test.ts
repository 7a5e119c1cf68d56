import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createDevice } from "../../../../local/simulator/index.js";
import { installed, scratchFolder } from "../../../support/processes.js";
import { eventually, HASTY, openBuses, pointOf, readerOf, serialPair, served } from "../sunspec/rig.js";

async function line(faults, folder) {
  const pair = await serialPair(folder);
  const units = { 1: createDevice("evault"), 2: createDevice("hybrid") };
  const server = await served({ units, faults, serial: pair.ends[0], baud: 115200 });
  return { ...pair, units, server, urlOf: (unit) => `rtu://${pair.ends[1]}?baud=115200&unit=${unit}` };
}

describe.skipIf(!installed("socat"))("RTU over a pseudo-terminal pair", () => {
  it.each([{}, { echo: true, splitReply: 1 }])(
    "reads and writes two units beside a dead one, with %j",
    async (faults) => {
      const { units, urlOf } = await line(faults);
      const buses = openBuses();
      const [one, two] = [1, 2].map((unit) => readerOf(urlOf(unit), { buses }).reader);
      const dead = readerOf(urlOf(3), { buses, settings: "timeoutMs=60" }).reader;
      const [first, second, third] = await Promise.all([
        one.readAll(),
        two.readAll(),
        dead.readAll().catch((error) => error),
      ]);
      expect([first.document, second.document]).toEqual([units[1].document(), units[2].document()]);
      expect(third.message).toMatch(/^MODBUS_TIMEOUT: .*unit 3.*baud and parity/);

      await one.write(...pointOf(first.map, 802, "SetOp"), 2);
      expect(units[1].writes).toMatchObject([{ point: "802.SetOp", value: 2 }]);
    },
  );

  it("never gives a wrong reading when replies come late", async () => {
    const { units, urlOf, server } = await line();
    const { reader } = readerOf(urlOf(1), { settings: HASTY });
    await eventually(() => reader.readAll());
    server.faults = { lateReply: 400, times: 2 };
    for (let poll = 0; poll < 5; poll++) {
      units[1].advance(1);
      expect((await eventually(() => reader.readAll())).document).toEqual(units[1].document());
    }
  });

  it("tells a corrupt line from a silent one", async () => {
    const { urlOf } = await line({ badCrc: true });
    const { reader } = readerOf(urlOf(1), { settings: `${HASTY}&base=40000` });
    await expect.poll(() => reader.readAll().catch(({ code }) => code)).toBe("MODBUS_GARBLED");
  });

  it("outlives an adapter that is unplugged, and reopens it", async () => {
    const { urlOf, socat, folder, server } = await line();
    const { reader } = readerOf(urlOf(1), { settings: "timeoutMs=500" });
    await eventually(() => reader.readRoutine());
    await server.close();
    socat.child.kill("SIGTERM");
    await socat.exited;
    await expect(reader.readRoutine()).rejects.toThrow(/^MODBUS_/);
    const { units } = await line({}, folder);
    expect((await eventually(() => reader.readAll())).document).toEqual(units[1].document());
  });

  it("holds the port until it is closed, and no longer", async () => {
    const { urlOf } = await line();
    const [first, second] = [readerOf(urlOf(1)), readerOf(urlOf(1))];
    await first.reader.readRoutine();
    await expect(second.reader.readRoutine()).rejects.toThrow(/it is in use/);
    await first.buses.close();
    expect((await second.reader.readRoutine()).map.models).toHaveLength(4);
  });

  it("names a port that does not exist", async () => {
    const { reader } = readerOf(`rtu://${join(scratchFolder(), "tty")}?unit=1`);
    await expect(reader.readAll()).rejects.toThrow(/MODBUS_UNREACHABLE: .*there is no such port/);
  });
});
