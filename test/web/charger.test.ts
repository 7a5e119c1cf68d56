import { describe, expect, test } from "vitest";
import { chargerRig } from "../support/charger-rig.js";
import { sharedStandIn } from "../support/rig.js";
import { button, card, comesToShow, hasChromium, MARKUP, sharedBrowser, shows } from "./browser.js";
import { siteOf } from "./site.js";

describe.skipIf(!hasChromium)("the dashboard of a charger", () => {
  const aws = sharedStandIn();
  const open = sharedBrowser();

  test("registers cars, proposes the default, and advances a state of charge that was entered", async () => {
    const rig = await (await chargerRig(aws)).start();
    const charger = await rig.simulate({ connectors: 2 });
    const { url, origin } = await siteOf(aws, [rig.thing]);
    const page = await open(url);
    const vehicles = page.getByRole("list", { name: "Vehicles" });
    await page.getByRole("heading", { name: "home" }).waitFor();
    await page.getByRole("link", { name: "Vehicles" }).click();

    async function register(name, kWh) {
      await page.getByLabel("Name").fill(name);
      await page.getByLabel("Capacity (kWh)").fill(kWh);
      await page.getByLabel("Default").check();
      await button(page, "Add").click();
    }
    await register("Van", "");
    await shows(vehicles).toContain("Van van · capacity unknown Default");
    await register("Van", "80");
    await shows(vehicles).toMatch(/van · capacity unknown Edit .* van-2 · capacity 80\.0 kWh Default/);
    await button(vehicles, "Edit Van").last().click();
    await page.getByLabel("Name").fill(MARKUP);
    await button(page, "Save").click();
    await shows(vehicles).toContain(`${MARKUP} van-2 · capacity 80.0 kWh Default`);

    charger.plug({ watts: 8000 }, 2);
    await rig.shows({ W: 8000 });
    await page.goto(`${origin}/#/sites/home/${rig.address}`);
    const session = card(page, "Connector 2");
    await comesToShow(session).toContain(`Is it your ${MARKUP}?`);
    await shows(card(page, "Connector 1")).toContain("No car is plugged in");
    await shows(session).toContain("Vehicle unknown State of charge unknown Capacity unknown");
    await button(session, "Yes").click();
    await shows(session).toContain(`Vehicle ${MARKUP} State of charge unknown Capacity 80.0 kWh (registry)`);

    await session.getByLabel("Charge now (%)").fill("29");
    await page.keyboard.press("Enter");
    await shows(session).toMatch(/29 % .* entered by hand/);
    charger.advance(3600);
    await comesToShow(session).toMatch(/39 % 8\.00 kWh this session .* estimated/);
    expect(await page.locator("img").count()).toBe(0);

    await session.getByLabel("Vehicle").selectOption("van");
    await button(session, "Choose").click();
    await shows(session).toContain("Vehicle Van State");

    await page.getByRole("link", { name: "Vehicles" }).click();
    await button(vehicles, "Remove Van").click();
    await button(page.getByRole("dialog"), "Remove").click();
    await shows(vehicles).toBe(`${MARKUP} van-2 · capacity 80.0 kWh Default Edit Remove`);
  });

  test("shares a car with sites, keeps them through an edit, and takes them away", async () => {
    const { url, hierarchy, wallet } = await siteOf(aws, []);
    await hierarchy.addSite(`${wallet}/cabin`);
    const page = await open(url);
    const [vehicles, sites] = [
      page.getByRole("list", { name: "Vehicles" }),
      page.getByLabel("Shared with sites"),
    ];
    await page.getByRole("link", { name: "Vehicles" }).click();
    await page.getByLabel("Name").fill("Van");
    await sites.fill("hoem");
    await button(page, "Add").click();
    await shows(page.getByRole("alert")).toContain("no site hoem");
    await sites.fill("home,cabin, home");
    await button(page, "Add").click();
    await shows(vehicles).toContain("shared with home, cabin Edit");

    await button(vehicles, "Edit Van").click();
    await expect.poll(() => sites.inputValue()).toBe("home, cabin");
    await sites.fill("");
    await button(page, "Save").click();
    await shows(vehicles).toBe("Van van · capacity unknown Edit Remove");
  });
});
