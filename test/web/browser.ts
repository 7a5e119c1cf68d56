import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { installed } from "../support/processes.js";

export const hasChromium = installed("chromium");

/** It would run, if any page treated it as more than text. It is short enough for a SunSpec string. */
export const MARKUP = "<img src=x onerror=alert(1)>";

export const launchChromium = () =>
  chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-sync",
      "--disable-background-networking",
      "--disable-component-update",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });

/**
 * One Chromium for the tests of a file. Each page has a clock that the test can move, and fails its test if it
 * throws, breaks the Content-Security-Policy, opens an alert or asks another origin for anything.
 */
export function sharedBrowser() {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  return async function open(url, options = {}) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
    const page = await context.newPage();
    const troubles = [];
    Object.assign(page, { requests: [], answered: 0 });
    for (const end of ["requestfinished", "requestfailed"]) page.on(end, () => page.answered++);
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("dialog", (dialog) => troubles.push(`dialog: ${dialog.message()}`));
    page.on("console", (message) => /Content.Security/.test(message.text()) && troubles.push(message.text()));
    page.on("request", (request) => {
      page.requests.push(`${request.method()} ${request.url()}`);
      if (new URL(request.url()).origin !== new URL(url).origin) troubles.push(request.url());
    });
    onTestFinished(async () => {
      await context.close();
      expect(troubles).toEqual([]);
    });
    await page.clock.install();
    await page.goto(url);
    return page;
  };
}

export const card = (page, name) => page.getByRole("region", { name, exact: true });
export const button = (scope, name) => scope.getByRole("button", { name, exact: true });

const textOf = async (locator) => (await locator.allInnerTexts()).join(" ").replace(/\s+/g, " ");

/** An expectation of the text in something, which waits. */
export const shows = (locator) => expect.poll(() => textOf(locator));

/** As `shows`, while moving the page's clock on, for what only the next poll brings. */
export const comesToShow = (locator) =>
  expect.poll(
    async () => {
      const text = await textOf(locator);
      const page = locator.page();
      if (page.requests.length === page.answered) await page.clock.fastForward(5000);
      return text;
    },
    { interval: 150 },
  );
