import { describe, expect, test } from "vitest";
import { createDevice, serve } from "../../../local/simulator/index.js";
import { corpusFiles, corpusJson, describeWithCorpus } from "../../support/corpus.js";
import { ask, bareSocket, marker, served, withClient } from "./wire.js";

async function onWire(faults, framing) {
  const { device, server } = await served("evault", { faults, framing });
  return { device, server, wire: await bareSocket(server) };
}

describe("TCP", () => {
  test("takes requests in pieces and back to back", async () => {
    const { server, wire } = await onWire();
    wire.send("0001 00");
    await expect.poll(() => server.stats.bytesIn).toBe(3);
    wire.send(ask(1).slice(7) + ask(2));
    await wire.receives(marker(1) + marker(2));
  });

  test.each([
    ["an unknown function", {}, "0001 0000 0006 01 04 9c40 0002", "0001 0000 0003 01 84 01"],
    ["a short request", {}, "0001 0000 0003 01 03 9c", "0001 0000 0003 01 83 03"],
    ["a wrong byte count", {}, "0001 0000 0009 01 10 9cb8 0002 02 0001", "0001 0000 0003 01 90 03"],
    ["an unknown unit", {}, ask(1, 7), "0001 0000 0003 07 83 0b"],
    ["anyUnit", { anyUnit: true }, ask(1, 7), marker(1, 7)],
    ["echo", { echo: true }, ask(1), ask(1) + marker(1)],
    ["doubleReply", { doubleReply: true }, ask(1), marker(1) + marker(1)],
    ["shortReply", { shortReply: true }, ask(1), "0001 0000 0005 01 03 02 5375"],
    ["wrongLength", { wrongLength: true }, ask(1), "0001 0000 000e 01 03 04 5375 6e53"],
    ["wrongTransaction", { wrongTransaction: true }, ask(1), "4041 0000 0007 01 03 04 5375 6e53"],
    [
      "wrongWriteAddress",
      { wrongWriteAddress: true },
      "0001 0000 0006 01 06 9cb8 0002",
      "0001 0000 0006 01 06 0078 0002",
    ],
    ["silence", { silence: true, times: 1 }, ask(1) + ask(2), marker(2)],
    ["deadUnit", { deadUnit: 2 }, ask(1, 2) + ask(2), marker(2)],
    ["onlyUnit", { silence: true, onlyUnit: 2 }, ask(1, 2) + ask(2), marker(2)],
    ["silentRefusal", { silentRefusal: true }, `0001 0000 0006 01 03 0000 0002 ${ask(2)}`, marker(2)],
    ["lostWriteReply", { lostWriteReply: true }, `0001 0000 0006 01 06 9cb8 0002 ${ask(2)}`, marker(2)],
    ["minGap", { minGap: 600_000 }, ask(1) + ask(2), `${marker(1)} 0002 0000 0003 01 83 06`],
    ["lateReply", { lateReply: 30, times: 1 }, ask(1) + ask(2), marker(1) + marker(2)],
    ["splitReply", { splitReply: 1 }, ask(1) + ask(2), marker(1) + marker(2)],
    ["a splitReply that is slow", { splitReply: 600_000 }, ask(1), "0001"],
  ])("answers %s", async (_, faults, request, reply) => {
    const { wire } = await onWire(faults);
    wire.send(request);
    await wire.receives(reply);
  });

  test.each([
    [{ lateReply: 600_000 }, 0],
    [{ connectDelay: 600_000 }, 0],
    [{ hangAfter: 1 }, 13],
  ])("with %j, two requests get %d bytes", async (faults, bytesOut) => {
    const { server, wire } = await onWire(faults);
    wire.send(ask(1) + ask(2));
    await expect.poll(() => server.stats).toMatchObject({ requests: 2, bytesOut, open: 1 });
  });

  test.each([
    [{ reset: true }, ask(1), "ECONNRESET"],
    [{ hangUp: true }, ask(1), "end"],
    [{ idleClose: 10 }, "", "end"],
    [{ offline: true }, "", "ECONNRESET"],
    [{}, Buffer.from("GET / HTTP/1.1").toString("hex"), "end"],
  ])("with %j and %j, the connection ends: %s", async (faults, request, how) => {
    const { wire } = await onWire(faults);
    if (request) wire.send(request);
    await expect.poll(() => wire.ended).toBe(how);
  });

  test("can serve one client only, and refuse a quick return", async () => {
    const { server, wire } = await onWire({ oneClient: true, reconnectGap: 600_000 });
    const isReset = async () => {
      const another = await bareSocket(server);
      await expect.poll(() => another.ended).toBe("ECONNRESET");
    };
    await isReset();
    wire.send(ask(1));
    await wire.receives(marker(1));
    wire.socket.end();
    await expect.poll(() => server.stats.open).toBe(0);
    await isReset();
  });

  test("can keep its side open, and still closes promptly", async () => {
    const { server, wire } = await onWire({ halfOpen: true, lateReply: 50 });
    wire.send(ask(1));
    wire.socket.end();
    await wire.receives(marker(1));
    expect(wire.ended).toBeUndefined();
    await server.close();
    await expect.poll(() => wire.ended).toBe("end");
  });

  test("names a port in use and a misspelt fault", async () => {
    const { server } = await served();
    await expect(serve({ units: {}, port: server.port })).rejects.toThrow(/^LISTEN_FAILED.*EADDRINUSE/);
    await expect(serve({ units: {}, faults: { lateReplay: true } })).rejects.toThrow(/Write late-reply/);
  });
});

describe("RTU over TCP", () => {
  // With the map at 0, this is the request whose checksum the Modbus literature gives.
  const [request, reply] = ["01 03 0000 0002 c40b", "01 03 04 5375 6e53 96f0"];

  test.each([
    [{}, reply],
    [{ echo: true }, request + reply],
    [{ badCrc: true }, "01 03 04 5375 6e53 97f1"],
  ])("answers with %j", async (faults, expected) => {
    const { wire } = await onWire({ base: 0, ...faults }, "rtu+tcp");
    wire.send(request);
    await wire.receives(expected);
  });

  test.each(["01 03 0000 0002 0000", "02 03 0000 0002 c438"])("is silent after %s", async (ignored) => {
    const { server, wire } = await onWire({ base: 0 }, "rtu+tcp");
    wire.send(ignored);
    await expect.poll(() => server.stats.bytesIn).toBe(8);
    wire.send(request);
    await wire.receives(reply);
  });
});

test("each unit is its own device, and a gap between blocks is unmapped", async () => {
  const blocks = [
    { address: 10, registers: [1, 2] },
    { address: 12, registers: [3] },
    { address: 14, registers: [5] },
  ];
  const { server, client, read } = await withClient();
  server.units[9] = createDevice({ blocks });
  client.setID(9);
  expect([await read(10, 3), await read(12, 3), await read(40000, 2)]).toEqual([[1, 2, 3], 2, 2]);
});

describeWithCorpus("a dump", () => {
  test.each(corpusFiles("devices/dumps"))(
    "%s is served as it is, and under every value fault",
    async (file) => {
      const dump = corpusJson("devices/dumps", file);
      const { server, read } = await withClient(dump);
      const [{ address, registers }] = dump.blocks;
      for (let at = 0; at < registers.length; at += 125) {
        const expected = registers.slice(at, at + 125);
        expect(await read(address + at, expected.length)).toEqual(expected);
      }
      server.faults = {
        spike: true,
        junkStrings: true,
        shiftingScale: true,
        zeroPoint: true,
        negativeEnergy: true,
      };
      expect(await read(address, 20)).toHaveLength(20);
    },
  );
});
