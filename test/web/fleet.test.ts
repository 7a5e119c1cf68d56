import { beforeAll, describe, expect, test } from "vitest";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { battery, cloudOf, head } from "../lambda/fixture.js";
import { sharedStandIn } from "../support/rig.js";
import { button, card, comesToShow, hasChromium, MARKUP, sharedBrowser, shows } from "./browser.js";
import { siteOf } from "./site.js";

const table = (page) => page.getByRole("table", { name: "Devices" });
const names = (page) => expect.poll(() => table(page).getByRole("link").allInnerTexts());

describe.skipIf(!hasChromium)("the fleet page", () => {
  const aws = sharedStandIn();
  const open = sharedBrowser();
  let cloud, url;

  const agent = (thing, reported) => cloud.update(thing, AGENT_SHADOW, { reported });

  /** Three batteries that report 1 kW of discharge, 358 W of charge and 5 kW, and fifty that have never been read. */
  beforeAll(async () => {
    cloud = cloudOf(aws);
    const batteries = { fine: { W: 1000, A: 202, ChaSt: 3 }, hot: { Evt1: 2 }, lost: { W: 5000, A: 1010 } };
    const things = [...Object.keys(batteries), "unread"];
    for (const thing of things) await aws.provision(thing);
    ({ url } = await siteOf(aws, things));
    for (const [thing, fixed] of Object.entries(batteries)) {
      await agent(thing, { online: true, version: "0.3.0", devices: { battery: "sunspec" } });
      const models = { 0: { id: 1, fixed: { Mn: thing === "hot" ? MARKUP : "Acme" } }, 1: battery(fixed) };
      await cloud.report(thing, head(Date.now(), { models }));
    }
    await agent("lost", { online: false });
    const devices = Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`rack-${at}`, "sunspec"]));
    await agent("unread", { online: true, version: "0.2.0", devices });
  });

  async function openFleet(filters = "") {
    const page = await open(url);
    await page.getByRole("link", { name: "Fleet" }).click();
    if (filters) await page.goto(`${page.url()}?${filters}`);
    return page;
  }

  test("sums only what is live, lists the worst first, and pages", async () => {
    const page = await openFleet();
    await shows(card(page, "53 devices")).toMatch(
      /2 live 1 offline 50 stale 1 alarming 642 W Battery discharging .* leave out 51 devices/,
    );
    await names(page).toHaveLength(50);
    await shows(table(page).getByRole("row").nth(1)).toContain(`hot/battery home Live Over temp alarm`);
    await shows(table(page).getByRole("row", { name: "hot/battery" })).toContain(MARKUP);
    await shows(table(page).getByRole("row", { name: "lost/battery" })).toMatch(
      /Offline .*5\.00 kW Last read/,
    );
    await button(page, "Next devices").click();
    await names(page).toEqual([expect.any(String), expect.any(String), "fine/battery"]);

    await page.getByLabel("Status").selectOption("live");
    await names(page).toEqual(["hot/battery", "fine/battery"]);
    await table(page).getByRole("link", { name: "fine/battery" }).click();
    expect(page.url()).toMatch(/#\/sites\/home\/fine\/battery$/);
  });

  test("keeps its filters in the address", async () => {
    const page = await openFleet("version=0.3.0");
    await names(page).toHaveLength(3);
    await page.getByLabel("Make").fill(MARKUP);
    await page.getByLabel("Make").press("Enter");
    await names(page).toEqual(["hot/battery"]);
    await page.reload();
    await names(page).toEqual(["hot/battery"]);
    expect(await page.getByLabel("Make").inputValue()).toBe(MARKUP);
    await page.goBack();
    await page.getByRole("link", { name: "1 offline" }).click();
    await names(page).toEqual(["lost/battery"]);
    await shows(card(page, "1 matching device")).toContain("unknown Battery power");
    await page.getByLabel("Alarm").selectOption("any");
    await shows(page.getByRole("main")).toContain("No device matches.");

    await page.goto(page.url().replace("offline", "asleep"));
    await shows(page.getByRole("alert")).toMatch(/status/i);
    await page.getByRole("link", { name: "Clear filters" }).click();
    await names(page).toHaveLength(50);
  });

  test("rests, and shows nothing as live once the API has gone", async () => {
    const page = await openFleet("status=live");
    const totals = card(page, "2 matching devices");
    await shows(totals).toContain("642 W");
    await page.clock.fastForward(301_000);
    await shows(page.getByRole("main")).toContain("it updates every 2 minutes");
    await page.route("**/v1/fleet*", (route) => route.abort());
    await page.mouse.move(5, 5);
    await comesToShow(page.getByRole("alert")).toContain("out of date");
    await shows(totals).not.toMatch(/642|live/);
    await shows(table(page)).not.toContain("Live");
  });
});
