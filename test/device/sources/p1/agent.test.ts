import { readFileSync } from "node:fs";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { SimulatedMeter } from "../../../../local/p1/meter.js";
import { serveMeter } from "../../../../local/p1/port.js";
import { openPort } from "../../../../local/simulator/server/serial.js";
import { corpusFiles, corpusJson, corpusPath, describeWithCorpus } from "../../../support/corpus.js";
import { portOf } from "../../../support/ports.js";
import { installed, runCli, startCli } from "../../../support/processes.js";
import { rig, sharedStandIn } from "../../../support/rig.js";
import { serialPair } from "../sunspec/rig.js";
import { modern, OLD } from "./telegrams.js";

const aws = sharedStandIn();

function often(task) {
  const timer = setInterval(task, 50);
  onTestFinished(() => clearInterval(timer));
}
const meterRig = (source) => rig(aws, { device: { modbus: undefined, source } });
const readMeter = async (source) => runCli(["read", source, "--as", "sourceful"]);

async function simulate(...args) {
  const running = startCli(["simulate", "--preset", "p1", ...args]);
  await expect.poll(() => running.stdout).toContain("\n");
  return running.stdout.trim();
}

test("a meter reaches telemetry, is lost while its CRC is bad, and comes back", async () => {
  const meter = new SimulatedMeter();
  meter.advance(120);
  const server = await serveMeter(meter);
  onTestFinished(server.close);
  often(server.send);
  const it = await (await meterRig(`${server.url}?timeoutMs=1500`)).start();
  const [L1] = meter.phases;
  await expect
    .poll(() => it.telemetry()[0]?.meter)
    .toMatchObject({ W: meter.W, L1_W: L1.W, L1_V: L1.V, L1_A: -9, total_export_Wh: 2_950_250 });
  expect(Math.abs(it.telemetry()[0].meter.timestamp - Date.now())).toBeLessThan(60_000);

  server.faults.add("bad-crc");
  await expect.poll(() => it.head().link).toMatchObject({ reachable: false, reason: "P1_DAMAGED" });
  const before = meter.W;
  server.faults.clear();
  meter.advance(60);
  await expect.poll(() => it.telemetry().at(-1).meter.W).toBe(meter.W);
  expect(new Set(it.telemetry().map((der) => der.meter.W))).toEqual(new Set([before, meter.W]));
  expect(it.logged.filter(({ message }) => /CRC/.test(message)).length).toBeLessThanOrEqual(2);
});

test("a swapped meter is noticed, though its id stays on the controller", async () => {
  let id = "4530303131";
  const port = await portOf((socket) => often(() => socket.write(modern("01.000", id))));
  const it = await (await meterRig(`p1+tcp://127.0.0.1:${port}`)).start();
  await expect.poll(() => it.telemetry()[0]?.meter.W).toBe(1000);
  id = "4530303232";
  await expect.poll(() => JSON.stringify(it.events())).toContain('"replaced"');
  expect(JSON.stringify([it.patches(), it.events(), it.logged])).not.toMatch(/4530303[12]3|E00(11|22)/);
});

test("doctor and cost read a simulated meter, and scan points to read", async () => {
  const source = await simulate("--port", "0");
  const it = await meterRig(source);
  it.writeConfig();
  const [doctor, cost, scan] = await Promise.all([
    runCli(["doctor", "--config", it.file]),
    runCli(["cost", "--config", it.file, "--json"]),
    runCli(["scan", source]),
  ]);
  expect(doctor.stdout).toMatch(/P1 meter SIM5.*models 1, 213/);
  expect(JSON.parse(cost.stdout).total.byPatch).toBeGreaterThan(0);
  expect(scan).toMatchObject({ code: 2, stderr: expect.stringContaining("sunbridge read") });
});

test.each([
  ["encrypted", "P1_ENCRYPTED"],
  ["silence", "P1_SILENT"],
])("read names the simulator's fault %s", async (fault, code) => {
  const source = await simulate("--port", "0", "--fault", fault);
  const read = await readMeter(fault === "silence" ? `${source}?timeoutMs=200` : source);
  expect(read).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(code) });
});

test.skipIf(!installed("socat"))(
  "a meter on a serial line reaches telemetry with moving values",
  async () => {
    const { ends } = await serialPair();
    await simulate("--serial", ends[0]);
    const it = await (await meterRig(`p1://${ends[1]}`)).start();
    await expect.poll(() => new Set(it.telemetry().map(({ meter }) => meter.W)).size).toBeGreaterThan(1);
  },
);

test.skipIf(!installed("socat"))(
  "an old meter is read at 9600 7E1, and again after the cable is pulled",
  async () => {
    async function plug(telegram, folder) {
      const pair = await serialPair(folder);
      const { port } = await openPort(pair.ends[0], 9600);
      often(() => port.isOpen && port.write(telegram));
      onTestFinished(() => void (port.isOpen && port.close()));
      return pair;
    }
    const { ends, socat, folder } = await plug(OLD);
    const it = await (await meterRig(`p1://${ends[1]}?baud=9600&dataBits=7&parity=even`)).start();
    await expect.poll(() => it.telemetry()[0]?.meter.W).toBe(-1250);
    socat.child.kill();
    await socat.exited;
    await expect.poll(() => it.head().link.reachable).toBe(false);
    await plug(OLD.replace("1.25", "1.50"), folder);
    await expect.poll(() => it.telemetry().at(-1).meter.W).toBe(-1500);
  },
);

test("an agent loads none of it but the kind's entry", async () => {
  const { metafile } = await build({
    entryPoints: ["device/agent.ts", "device/config/load.ts"],
    bundle: true,
    write: false,
    metafile: true,
    outdir: "unwritten",
    packages: "external",
    platform: "node",
    format: "esm",
    supported: { "top-level-await": true },
  });
  const loaded = new Set(["device/agent.ts", "device/config/load.ts"]);
  for (const file of loaded)
    for (const { path, kind, external } of metafile.inputs[file].imports)
      if (kind === "import-statement" && !external) loaded.add(path);
  expect([...loaded].filter((path) => path.includes("/p1/"))).toEqual(["device/sources/p1/kind.ts"]);
});

describeWithCorpus("real telegrams", () => {
  test.each(corpusFiles("p1").filter((file) => !/^\.|\.(json|md)$/.test(file)))("%s", async (file) => {
    const port = await portOf((socket) => socket.end(readFileSync(corpusPath("p1", file))));
    const { code, stdout } = await readMeter(`p1+tcp://127.0.0.1:${port}`);
    const { type, make, timestamp, read_time_ms, ...values } = JSON.parse(stdout).meter ?? {};
    expect([code, values]).toEqual([0, corpusJson("p1", file.replace(".txt", ".json")).expected]);
  });
});
