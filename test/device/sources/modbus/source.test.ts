import { describe, expect, it } from "vitest";
import { UsageError } from "../../../../common/error.js";
import { parseSource } from "../../../../device/sources/modbus/source.js";

describe("parseSource", () => {
  it.each([
    ["tcp://Battery.example", { kind: "tcp", host: "battery.example", port: 502, unit: 1, maxRead: 125 }],
    [" TCP://[::1]:1502/?unit=0&base=0x1000 ", { host: "::1", label: "[::1]:1502", unit: 0, base: 4096 }],
    ["rtu+tcp://127.0.0.1:8899?echo=true&writeFunction=6", { kind: "rtu+tcp", echo: true, writeFunction: 6 }],
    [
      "rtu:///dev/ttyUSB0?baud=19200&parity=Even",
      { path: "/dev/ttyUSB0", baud: 19200, parity: "even", stopBits: 1 },
    ],
    ["rtu://COM3", { kind: "rtu", path: "COM3", baud: 9600 }],
    ["dumps/a.json", { kind: "dump", path: "/etc/sunbridge/dumps/a.json" }],
  ])("reads %s", (text, expected) => {
    expect(parseSource(text, "/etc/sunbridge")).toMatchObject(expected);
  });

  it.each([
    ["", "empty"],
    ["192.0.2.10:502", "Write tcp://192.0.2.10:502"],
    ["/dev/ttyUSB0", "Write rtu:///dev/ttyUSB0"],
    ["http://127.0.0.1", "not a kind of source"],
    ["tcp://127.0.0.1:70000", "not a valid URL"],
    ["tcp://127.0.0.1/1", "a host, a port and settings"],
    ["rtu://dev/ttyUSB0", "three slashes"],
    ["tcp://127.0.0.1?timeout=5", "Write timeoutMs"],
    ["tcp://127.0.0.1?slave=5", "Write unit"],
    ["tcp://127.0.0.1?__proto__=5", "no setting"],
    ["tcp://127.0.0.1?unit=256", "from 0 to 255"],
    ["tcp://127.0.0.1?unit=", "from 0 to 255"],
    ["tcp://127.0.0.1?unit=1&unit=2", "twice"],
    ["tcp://127.0.0.1?baud=9600", "does not apply"],
    ["rtu:///dev/ttyUSB0?unit=0", "broadcast"],
  ])("refuses %j", (text, why) => {
    expect(() => parseSource(text)).toThrow(UsageError);
    expect(() => parseSource(text)).toThrow(why);
  });
});
