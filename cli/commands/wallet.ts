import type { Command } from "commander";
import { Hierarchy } from "../../client/hierarchy/hierarchy.js";
import { minuteOf, printList } from "../listing.js";
import { examples, tell } from "../output.js";

export function define(command: Command): void {
  command.addHelpText("after", examples("wallet create acme", "wallet list", "wallet remove acme"));

  command
    .command("create <wallet>")
    .description("create a wallet: the owner of sites and tokens")
    .addHelpText("after", examples("wallet create acme"))
    .action(async (wallet: string) => {
      await new Hierarchy().createWallet(wallet);
      tell(`Created ${wallet}. Next: sunbridge site add ${wallet}/<site> --thing <thing>`);
    });

  command
    .command("list")
    .description("list the wallets")
    .option("--json", "print each as a line")
    .addHelpText("after", examples("wallet list"))
    .action(async ({ json }: { json?: boolean }) => {
      printList(await new Hierarchy().wallets(), {
        json,
        heading: ["WALLET", "CREATED"],
        row: ({ name, createdAt }) => [name, minuteOf(createdAt)],
        whenEmpty: "There are no wallets yet. Create one with `sunbridge wallet create`.",
      });
    });

  command
    .command("remove <wallet>")
    .description("remove a wallet with its sites, tokens, vehicles and waiting commands")
    .addHelpText("after", examples("wallet remove acme"))
    .action(async (wallet: string) => {
      await new Hierarchy().removeWallet(wallet);
      tell(`Removed ${wallet} with its sites, tokens and vehicles. Its things and their history stay.`);
    });
}
