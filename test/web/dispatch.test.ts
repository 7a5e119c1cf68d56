import { describe, expect, test } from "vitest";
import { running, sharedStandIn } from "../support/rig.js";
import { button, card, comesToShow, hasChromium, sharedBrowser, shows } from "./browser.js";
import { siteOf } from "./site.js";

const device = { dispatch: { maxChargeW: 4000, maxDischargeW: 3000 } };

async function ask(form, mode, kW, answer = "Dispatch") {
  await form.getByRole("radio", { name: mode, exact: true }).check();
  if (kW) await form.getByLabel("Power (kW)").fill(kW);
  await form.getByLabel("For (minutes)").fill("30");
  await button(form, "Dispatch").click();
  await button(form.getByRole("dialog"), answer).click();
}

describe.skipIf(!hasChromium)("dispatch from the dashboard", () => {
  const aws = sharedStandIn();
  const open = sharedBrowser();

  async function reporting(inverter) {
    const rig = await running(aws, { simulated: { inverter }, device });
    await expect.poll(() => rig.telemetry().length).toBeGreaterThan(0);
    return rig;
  }

  test("runs what was confirmed, charts it, releases, and lists one that waits", async () => {
    const rig = await reporting(true);
    const page = await open((await siteOf(aws, [rig.thing])).url);
    const dispatch = card(page, "Dispatch");
    await comesToShow(dispatch).toMatch(/Idle May charge 4\.00 kW May discharge 3\.00 kW Device timer yes/);

    await ask(dispatch, "Charge", "1", "Cancel");
    await ask(dispatch, "Discharge", "3.5");
    await shows(dispatch.getByRole("status")).toMatch(/Discharge at 3\.50 kW for 30 minutes: refused .*3000/);
    expect(rig.battery.commanded).toBeUndefined();

    await ask(dispatch, "Discharge", "2.5");
    await shows(dispatch.getByRole("status")).toContain("accepted");
    expect(rig.battery.commanded).toMatchObject({ leastW: -2500, mostW: -2500 });
    await comesToShow(dispatch).toMatch(
      /Running Discharge at 2\.50 kW until .* Time left (29|30) minutes .*Sent by/,
    );
    await comesToShow(card(page, "Events")).toContain("Dispatch started Discharge at 2.50 kW until");
    await page.clock.fastForward(10_000);
    const asked = page.getByRole("img", { name: /Asked from −2\.50\skW to −2\.50\skW/ });
    await asked.waitFor();

    await button(dispatch, "Release").click();
    await comesToShow(dispatch).toMatch(/Idle The last slot ended .* released on request/);
    expect(rig.battery.commanded).toBeUndefined();

    await rig.stop();
    await rig.client.dispatch(rig.address, { watts: 0, seconds: 60 }, { timeoutSeconds: 0 });
    // Later events crowd the slot out of the latest 50, and the chart still has it.
    const event = {
      timestamp: Date.now(),
      kind: "state",
      name: "STANDBY",
      change: "entered",
      severity: "info",
    };
    await page.route(/events\?order=desc/, (route) =>
      route.fulfill({ json: { events: Array(50).fill(event) } }),
    );
    await page.reload();
    await asked.waitFor();
    await comesToShow(dispatch).toContain("Last known: idle");
    await shows(card(page, "Commands")).toContain("Waiting: Hold at 0 W from");
  });

  test("says what a site could not place, and why a battery is unable; a reader gets no controls", async () => {
    const [able, unable] = await Promise.all([reporting(true), reporting(false)]);
    const { url, origin, hierarchy, wallet } = await siteOf(aws, [able.thing, unable.thing]);
    const page = await open(url);
    const site = card(page, "Site dispatch");
    await comesToShow(site).toContain(`${unable.address} Unable`);
    await ask(site, "Charge", "5");
    await shows(site.getByRole("status")).toMatch(/incomplete .*1000 W/);
    await shows(site.getByRole("status")).toContain(`${able.address} Charge at 4.00 kW · accepted`);
    await shows(site.getByRole("status")).toContain(`${unable.address} skipped`);
    expect(able.battery.commanded).toMatchObject({ leastW: 4000 });

    const { token } = await hierarchy.grantToken(wallet, { scopes: ["read"] });
    const reader = await open(`${origin}/#token=${token}`);
    await reader.getByRole("list", { name: "Devices" }).waitFor();
    await reader.goto(`${origin}/#/sites/home/${able.address}`);
    await shows(card(reader, "Dispatch")).toContain("Running Charge at 4.00 kW");
    expect(await button(reader, "Release").count()).toBe(0);
    await reader.goto(`${origin}/#/sites/home/${unable.address}`);
    await shows(card(reader, "Dispatch")).toMatch(/It can take no dispatch: .*704/);
  });
});
