import { expect, onTestFinished, test } from "vitest";
import { Poller } from "../../../../device/document/poller.js";
import { Cadence } from "../../../../device/report/cadence.js";
import { parseMeterPort } from "../../../../device/sources/meter-port.js";
import { P1Reader } from "../../../../device/sources/p1/reader.js";
import { SimulatedMeter } from "../../../../local/p1/meter.js";
import { manualClock } from "../../../support/manual-clock.js";
import { freePort, portOf } from "../../../support/ports.js";
import { modern } from "./telegrams.js";

/** A dongle that sends what the test tells it to, and a reader of it on a manual clock. */
async function dongle() {
  const [clock, sockets, notices] = [manualClock(), [], []];
  const port = parseMeterPort(
    `p1+tcp://127.0.0.1:${await portOf((socket) => sockets.push(socket.resume()))}`,
  );
  const reader = new P1Reader(port, { onNotice: (text) => notices.push(text) }, clock);
  onTestFinished(() => reader.close());
  const ours = () => reader.listener.line.current?.stream;
  const until = (condition) => expect.poll(condition, { interval: 1 }).toBeTruthy();
  const connected = (count) => until(() => sockets.length === count && ours());
  await connected(1);
  async function send(bytes) {
    const target = ours().bytesRead + bytes.length;
    sockets.at(-1).write(bytes);
    await until(() => ours().bytesRead === target);
    await clock.advance(0);
  }
  return { clock, sockets, notices, reader, send, connected, until, ours };
}

const wattsOf = ({ document }) => document.models[1].fixed.W;
const failureOf = (reader) => reader.readRoutine().catch((error) => error);

test("a meter that speaks every 10 s, polled each second, is dated and reported by its telegrams", async () => {
  const { clock, reader, send, sockets } = await dongle();
  const poller = new Poller({ clock, timeline: { at: (at) => at } }, reader, 1000);
  const cadence = new Cadence({ reportSeconds: 10, heartbeatSeconds: 300 });
  const reports = [];
  poller.on("read", (poll) =>
    reports.push(cadence.due({ at: poll.dueAt, reading: () => ({ ts: poll.ts, W: wattsOf(poll) }) }, false)),
  );
  onTestFinished(() => poller.repeater.stop());
  void poller.repeater.runNow();
  for (const [at, gap] of [7000, 9980, 10_030, 9950].entries()) {
    await clock.advance(gap);
    await send(modern(`0${at}.000`));
  }
  expect(reports).toEqual([7000, 16_980, 27_010, 36_960].map((ts, at) => ({ ts, W: at * 1000 })));
  expect([poller.status().failedPolls, sockets.length]).toEqual([0, 1]);

  const lost = [];
  poller.on("lost", ({ code }) => lost.push(code));
  await clock.advance(24_000);
  expect(lost).toEqual([]);
  await clock.advance(1200);
  expect([lost[0], reports.length]).toEqual(["P1_SILENT", 4]);
});

test("a poll takes the newest telegram, once, and never an old one", async () => {
  const { clock, reader, send } = await dongle();
  await send(Buffer.concat([modern("01.000"), modern("02.000")]));
  await clock.advance(500);
  const first = await reader.readRoutine();
  expect([wattsOf(first), first.ageMs]).toEqual([2000, 500]);
  await send(modern("03.000"));
  await clock.advance(5000);
  const next = reader.readRoutine();
  await send(modern("04.000"));
  expect(wattsOf(await next)).toBe(4000);
  expect((await next).map).toBe(first.map);
});

test("a silent socket is replaced, ever more slowly, and the meter is read when it speaks again", async () => {
  const { clock, reader, send, sockets, connected, until } = await dongle();
  const failure = failureOf(reader);
  await clock.advance(15_000);
  expect((await failure).message).toMatch(/^P1_SILENT: .* in 15 s.*9600 7E1/);
  await until(() => sockets[0].closed);
  await clock.advance(500);
  await connected(2);

  reader.listener.line.tries = 8;
  await clock.advance(15_000 + 6000);
  expect([sockets.length, reader.listener.line.current]).toEqual([2, undefined]);
  await clock.advance(7000);
  await connected(3);
  await send(modern("01.000"));
  expect(wattsOf(await reader.readRoutine())).toBe(1000);
});

test("bad telegrams cost one notice and no connection, and are never readings", async () => {
  const { clock, reader, send, sockets, notices } = await dongle();
  const bad = Buffer.from(modern("01.000").toString().replace("01.000", "91.000"));
  for (let round = 0; round < 5; round++) {
    const next = reader.readRoutine();
    await send(Buffer.concat(Array(8).fill(bad)));
    await clock.advance(9000);
    await send(modern("01.000"));
    expect(wattsOf(await next)).toBe(1000);
  }
  const failure = failureOf(reader);
  await send(bad);
  await clock.advance(30_000);
  expect((await failure).message).toMatch(/^P1_DAMAGED: .*its CRC is wrong/);
  expect([notices, sockets.length]).toEqual([[expect.stringMatching(/^10 of 11 telegrams/)], 1]);
});

test.each([
  ["P1_ENCRYPTED", new SimulatedMeter().encrypted()],
  ["P1_BINARY", Buffer.from("7ea0194108831304e6e6e7000f40000000000101020300007e", "hex")],
  ["P1_GARBLED", Buffer.from("00f8807800", "hex")],
])("%s is told from the middle of a frame on", async (code, frame) => {
  const { clock, reader, send } = await dongle();
  const failure = failureOf(reader);
  await send(Buffer.concat([frame.subarray(3), frame]));
  if (code === "P1_GARBLED") await clock.advance(15_000);
  expect((await failure).code).toBe(code);
});

test("a dongle may hang up after a telegram, but not before one", async () => {
  const { clock, reader, send, sockets, connected, until, ours } = await dongle();
  await send(modern("01.000"));
  await reader.readRoutine();
  const failure = failureOf(reader);
  sockets[0].end();
  await until(() => !ours());
  await clock.advance(500);
  await connected(2);
  expect(reader.listener.fault).toBeUndefined();
  sockets[1].end("Port already in use\r\n");
  expect((await failure).message).toMatch(/^P1_DISCONNECTED: .*other client/);
});

test("a closed port is unreachable, and a write is refused", async () => {
  const reader = new P1Reader(parseMeterPort(`p1+tcp://127.0.0.1:${await freePort()}`), {});
  expect((await failureOf(reader)).message).toMatch(/^P1_UNREACHABLE: .*refused(?!.*Modbus)/);
  await expect(reader.write()).rejects.toMatchObject({ code: "POINT_READ_ONLY" });
  await reader.close();
});

test("a serial port is 115200 8N1 unless the source says otherwise", () => {
  expect(parseMeterPort("p1:///dev/x")).toMatchObject({ baud: 115_200, dataBits: 8, parity: "none" });
  expect(parseMeterPort("p1://COM3?baud=9600&parity=even")).toMatchObject({ path: "COM3", dataBits: 7 });
});

test.each(["p1://dev/x", "p1:x", "p1+tcp://h", "p1+ws://h:80", "p1+tcp://h:23?baud=9600", "p1:///x?unit=1"])(
  "%s is refused",
  (address) => expect(() => parseMeterPort(address)).toThrow(/^SOURCE_INVALID/),
);
