import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../../../device/config/load.js";
import { scratchFolder } from "../../../support/processes.js";

const OCPP = "ocpp: { listen: 127.0.0.1:9000 }\n";
const CHARGER = "chargers:\n  - name: wallbox\n    id: CP1\n";

function fileWith(text) {
  const file = join(scratchFolder(), "agent.yaml");
  writeFileSync(file, `thing: garage\nendpoint: localhost\ncert: a.pem\nkey: a.key\n${text}\n`);
  return file;
}

function problemIn(text) {
  try {
    loadConfig(fileWith(text));
  } catch (error) {
    return `${error.message} ${error.problem}`;
  }
  return "";
}

test("chargers need no devices, and ids and passwords stay as written", () => {
  const ocpp = "ocpp: { listen: 127.0.0.1:9000, tls: { cert: s.pem, key: s.key }, tags: [0042] }\n";
  const file = fileWith(`${ocpp}chargers: [{ name: wallbox, id: 007, password: 1e3 }]`);
  expect(loadConfig(file)).toMatchObject({
    devices: [],
    ocpp: { listen: { port: 9000 }, tags: ["0042"], tls: { key: join(dirname(file), "s.key") } },
    chargers: [{ id: "007", password: "1e3", reportSeconds: 10, heartbeatSeconds: 300 }],
  });
});

test.each([
  [`${CHARGER}    password: x`, "chargers need a port"],
  [OCPP + CHARGER, "chargers[0].password is missing"],
  [`${OCPP}${CHARGER}    passwordless: no`, "chargers[0].password is missing"],
  [
    `${OCPP}${CHARGER}    password: x\ndevices: [{ name: wallbox, modbus: "tcp://localhost" }]`,
    "chargers[0].name is already in use",
  ],
  [
    `${OCPP}${CHARGER}    password: x\n  - { name: other, id: CP1, password: y }`,
    "chargers[1].id is already in use",
  ],
])("%j is refused", (text, message) => expect(problemIn(text)).toContain(message));

test.each([
  `${CHARGER}    password: *sesame`,
  `${CHARGER}    password: |sesame`,
  `${CHARGER}    password: [sesame]`,
  `${CHARGER}    password: "\\sesame"`,
  `${CHARGER}    password: ${"sesame".repeat(40)}`,
  `${CHARGER}    password:sesame`,
  `${CHARGER}      password:sesame`,
  `${CHARGER}    pasword: sesame`,
  `${CHARGER}password: sesame`,
  "chargers: [{ name: a, id: b, password:sesame }]",
  "chargers: [{ name: a, id: b, password: open,sesame }]",
  "chargers: [a b sesame]",
])("the error for %j does not repeat the password", (text) => {
  expect(problemIn(OCPP + text)).toMatch(/^CONFIG_INVALID(?!.*esame)/s);
});
