import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { fenced, writeExample } from "../device/sources/profile/example.js";
import { rig, sharedStandIn } from "../support/rig.js";
import { card, comesToShow, hasChromium, sharedBrowser, shows } from "./browser.js";
import { siteOf } from "./site.js";

describe.skipIf(!hasChromium)("the manual's profile", () => {
  const aws = sharedStandIn();
  const open = sharedBrowser();

  test("takes a BMS through the agent to the dashboard's cells", async () => {
    const it = await rig(aws);
    it.battery.swap(writeExample(it.folder));
    const [{ source }] = parse(fenced("yaml")[1]).devices;
    const served = `${source.replace("5020", it.simulator.port)}&timeoutMs=60000`;
    it.spawn({ device: { modbus: undefined, source: served } });
    await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
    expect(it.head().profile).toBe("acme-bms");
    expect(it.telemetry()[0].battery).toMatchObject({ V: 52.62, A: -12.5, SoC_nom_fract: 0.76 });

    const page = await open((await siteOf(aws, [it.thing])).url);
    await comesToShow(card(page, "Cells")).toMatch(/Cell 7 3\.112 V .* 16 cells/);
    await shows(card(page, "Battery")).toContain("1 warning 76.0 % 658 W discharging");
    await shows(page.getByRole("main")).toContain("Voltage imbalance warning");
  });
});
