import { expect, onTestFinished, test, vi } from "vitest";
import { agentLog } from "../../cli/agent-log.js";

function linesOf(readable) {
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const log = agentLog("info", readable);
  log.debug({}, "hidden");
  log.warn({ code: "ODD" }, "a\nb\x1b[2J");
  return write.mock.calls.map(([line]) => line);
}

test("a terminal gets one readable line, with no control characters", () => {
  expect(linesOf(true)).toEqual([expect.stringMatching(/^\d\d:\d\d:\d\d warn {2}a\P{Cc}+ \[ODD\]\n$/u)]);
});

test("anything else gets JSON", () => {
  expect(linesOf(false).map((line) => JSON.parse(line))).toEqual([
    { level: "warn", time: expect.any(String), code: "ODD", msg: "a\nb\x1b[2J" },
  ]);
});
