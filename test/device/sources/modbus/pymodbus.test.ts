import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { createDevice } from "../../../../local/simulator/index.js";
import { encodeRegisters } from "../../../../shadow-sunspec/codec/codec.js";
import { start } from "../../../support/processes.js";
import { pointOf, readerOf } from "../sunspec/rig.js";

const PYTHON = "/usr/bin/python3";

describe.skipIf(spawnSync(PYTHON, ["-c", "import pymodbus"]).status !== 0)("a pymodbus server", () => {
  it.each([
    ["tcp", 16],
    ["rtu+tcp", 6],
  ])("is read over %s, and written with function %i", async (scheme, fn) => {
    const rack = createDevice("rack").document();
    // Without the end marker, so that its exception reply is read too.
    const input = JSON.stringify(encodeRegisters(rack).slice(0, -2));
    const server = start(PYTHON, ["test/device/sources/modbus/pymodbus-server.py", scheme], { input });
    await expect.poll(() => server.stdout || server.stderr).toMatch(/^\d+\n/);
    const { reader } = readerOf(`${scheme}://127.0.0.1:${server.stdout.trim()}?writeFunction=${fn}`);

    const { map, document } = await reader.readAll();
    expect(document).toEqual(rack);
    await reader.write(...pointOf(map, 802, "SoCRsvMin"), 123);
    expect((await reader.readRoutine()).document.models[1].fixed.SoCRsvMin).toBe(123);
  });
});
