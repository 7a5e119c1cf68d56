import { type Command, Option } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { SunbridgeClient } from "../../client/client.js";
import { HISTORY_CHOICES, type HistoryChoice } from "../../client/hierarchy/handover.js";
import { Hierarchy } from "../../client/hierarchy/hierarchy.js";
import type { SiteMembers } from "../../client/hierarchy/sites.js";
import { Registry } from "../../client/things/registry.js";
import { printList, several } from "../listing.js";
import { examples, tell } from "../output.js";

interface Options {
  thing?: string[];
  load?: string[];
  exclude?: string[];
  title?: string;
  history?: HistoryChoice;
}

const withMembers = (command: Command): Command =>
  command
    .argument("<wallet/site>")
    .option("--thing <thing>", "a controller, with all its devices; may be repeated", several)
    .option("--load <name>", "a flexible load that has no telemetry; may be repeated", several)
    .option("--exclude <thing/device[/der]>", "what the balance leaves out; may be repeated", several);

const membersOf = ({ thing, load, exclude }: Options): SiteMembers => ({
  things: thing,
  loads: load,
  excluded: exclude,
});

async function add(path: string, options: Options): Promise<void> {
  const { title, history } = options;
  const { things } = await new Hierarchy().addSite(path, { ...membersOf(options), title, history });
  tell(`${path} has ${things.join(", ") || "no things yet"}.`);
  const registry = new Registry(new Aws());
  for (const thing of options.thing ?? []) {
    if (!(await registry.exists(thing)))
      tell(`There is no thing ${thing} yet. Check the name, or create it with \`sunbridge provision\`.`);
  }
  // A misspelt exclusion would leave something counted twice.
  for (const excluded of options.exclude ?? []) {
    const [thing, name] = excluded.split("/");
    if (!(await new SunbridgeClient().list(thing)).some(({ device }) => device === name))
      tell(`${thing} has not reported a device ${name}. Check the name with \`sunbridge fleet\`.`);
  }
}

async function remove(path: string, options: Options): Promise<void> {
  const named = [options.thing, options.load, options.exclude].flatMap((members) => members ?? []);
  if (named.length > 0) {
    await new Hierarchy().removeFromSite(path, membersOf(options));
    tell(`${path} no longer lists ${named.join(", ")}.`);
  } else {
    await new Hierarchy().removeSite(path);
    tell(`Removed ${path} and the tokens limited to it. Its things and their history stay.`);
  }
}

export function define(command: Command): void {
  const adding = ["site add acme/home --thing garage", "site add acme/home --load heat-pump"];
  const removing = ["site remove acme/home --thing garage", "site remove acme/home"];
  command.addHelpText("after", examples(...adding, "site list acme", ...removing));

  withMembers(command.command("add"))
    .description("create a site, or add to one")
    .option("--title <text>", "a name for people")
    .addOption(
      new Option(
        "--history <choice>",
        "what the things have stored so far; a former owner's is hidden by default",
      ).choices(HISTORY_CHOICES),
    )
    .addHelpText("after", examples(...adding))
    .action(add);

  command
    .command("list [wallet]")
    .description("list the sites of a wallet, or of all")
    .option("--json", "print each as a line")
    .addHelpText("after", examples("site list acme"))
    .action(async (wallet: string | undefined, { json }: { json?: boolean }) => {
      printList(await new Hierarchy().sites(wallet), {
        json,
        heading: ["SITE", "TITLE", "THINGS", "LOADS", "EXCLUDED"],
        row: (site) => [
          `${site.wallet}/${site.name}`,
          site.title ?? "",
          ...[site.things, site.loads, site.excluded].map((members) => members.join(", ")),
        ],
        whenEmpty: "There are no sites yet. Add one with `sunbridge site add`.",
      });
    });

  withMembers(command.command("remove"))
    .description("remove a site, or only what the options name")
    .addHelpText("after", examples(...removing))
    .action(remove);
}
