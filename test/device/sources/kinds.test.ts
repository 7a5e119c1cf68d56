import { expect, onTestFinished, test } from "vitest";
import { KINDS } from "../../../device/sources/kinds.js";
import { standardCatalogue } from "../../../shadow-sunspec/index.js";
import { planShadows } from "../../../shadow-sunspec/shadows/packing.js";
import { rig, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();

test("a kind of source that knows no Modbus needs only its entry, to reach telemetry", async () => {
  const document = {
    models: { 0: { id: 1, fixed: { Mn: "Memo" } }, 1: { id: 201, fixed: { W: 123 } } },
    sf: { 1: { W_SF: 1 } },
  };
  const models = [1, 201].map((id) => ({ id, slots: [] }));
  const map = { id: "memo", models, plan: planShadows(document, standardCatalogue), oddities: [] };
  const read = async () => ({ map, document });
  let closed = false;
  const source = { readRoutine: read, readAll: read, readModels: read, close: async () => (closed = true) };
  KINDS.push({ claims: (address) => address === "memo://a", resolve: String, open: async () => source });
  onTestFinished(() => KINDS.pop());

  const it = await (await rig(aws, { device: { modbus: "memo://a" } })).start();
  await expect.poll(() => it.telemetry()[0]).toMatchObject({ meter: { make: "Memo", W: 1230 } });
  expect(it.status().modbusRequests).toBeUndefined();
  await it.stop();
  expect(closed).toBe(true);
});
