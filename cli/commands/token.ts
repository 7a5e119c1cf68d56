import type { Command } from "commander";
import { Hierarchy } from "../../client/hierarchy/hierarchy.js";
import { parseDuration, parseTime } from "../../common/time.js";
import type { Scope, TokenInfo } from "../../protocol/api.js";
import { minuteOf, printList, several } from "../listing.js";
import { examples, print, tell } from "../output.js";

interface GrantFlags {
  scope: Scope[];
  site?: string;
  expires?: string;
  sender?: string;
}

function expiryOf(text: string, now = Date.now()): number {
  const span = parseDuration(text);
  return span === undefined ? parseTime(text, now) : now + span;
}

async function grant(wallet: string, { scope, site, expires, sender }: GrantFlags): Promise<void> {
  const hierarchy = new Hierarchy();
  const { token, id } = await hierarchy.grantToken(wallet, {
    scopes: scope,
    site: site?.startsWith(`${wallet}/`) ? site.slice(wallet.length + 1) : site,
    expiresAt: expires === undefined ? undefined : expiryOf(expires),
    sender,
  });
  print(token);
  tell(`This token, with the id ${id}, cannot be shown again. Use it at ${await hierarchy.apiUrl()}`);
}

function rowOf({ id, wallet, site, scopes, sender, createdAt, expiresAt }: TokenInfo): string[] {
  const expiry = expiresAt && `${minuteOf(expiresAt)}${expiresAt <= Date.now() ? " (expired)" : ""}`;
  return [id, wallet, site ?? "all", scopes.join(","), sender ?? "", minuteOf(createdAt), expiry || "never"];
}

export function define(command: Command): void {
  const granting = [
    "token grant acme --scope read",
    "token grant acme --scope control --site home --expires 30d",
  ];
  const revoking = "token revoke 5f0c2a9e41d7b836";
  command.addHelpText("after", examples(...granting, "token list acme", revoking));

  command
    .command("grant <wallet>")
    .description("make a token and print it, once")
    .requiredOption(
      "--scope <scope>",
      "read, control (which includes read) or ingest; may be repeated",
      several,
    )
    .option("--site <site>", "limit it to one site")
    .option("--expires <time>", "a span such as 12h or 30d, or an ISO time")
    .option("--sender <name>", "the sender of the tel_inv that it posts (default: the wallet)")
    .addHelpText("after", examples(...granting))
    .action(grant);

  command
    .command("list [wallet]")
    .description("list the tokens of a wallet, or of all, by id")
    .option("--json", "print each as a line")
    .addHelpText("after", examples("token list acme"))
    .action(async (wallet: string | undefined, { json }: { json?: boolean }) => {
      printList(await new Hierarchy().tokens(wallet), {
        json,
        heading: ["ID", "WALLET", "SITE", "SCOPES", "SENDER", "CREATED", "EXPIRES"],
        row: rowOf,
        whenEmpty: "There are no tokens. Make one with `sunbridge token grant`.",
      });
    });

  command
    .command("revoke <token-or-id>")
    .alias("remove")
    .description("end a token's access at once")
    .addHelpText("after", examples(revoking))
    .action(async (tokenOrId: string) => {
      const { id, wallet } = await new Hierarchy().revokeToken(tokenOrId);
      tell(`Revoked the token ${id} of ${wallet}.`);
    });
}
