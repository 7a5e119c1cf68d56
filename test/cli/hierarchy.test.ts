import { expect, it } from "vitest";
import { caller } from "../lambda/api/fixture.js";
import { runCli } from "../support/processes.js";
import { sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();
const run = (line) => runCli(line.split(" "), { env: aws.env });

it("takes an operator from no wallet to a working token, and back", async () => {
  expect((await run("wallet create acme")).code).toBe(0);
  const added = await run("site add acme/home --thing garage --load heat-pump,sauna --exclude garage/typo");
  expect(added.stderr).toContain("has not reported a device typo");
  expect(added).toMatchObject({ code: 0, stderr: expect.stringContaining("There is no thing garage yet") });
  const { stdout } = await run("token grant acme --scope read --scope ingest --site home --expires 2h");
  expect(stdout).toMatch(/^sb_\S+\n$/);

  const api = caller(aws, stdout.trim());
  const token = await api.json("/v1/token");
  expect(token).toMatchObject({ wallet: "acme", site: "home", scopes: ["read", "ingest"] });
  expect((token.expiresAt - token.createdAt) / 3_600_000).toBeCloseTo(2, 1);

  await run("site remove acme/home --load sauna --exclude garage/typo");
  const [wallets, sites, tokens] = await Promise.all(
    ["wallet list --json", "site list", "token list acme"].map(run),
  );
  expect(JSON.parse(wallets.stdout).name).toBe("acme");
  expect(sites.stdout).toMatch(/acme\/home +- +garage +heat-pump +-/);
  expect(tokens.stdout).toContain(`${token.id}  acme    home  read,ingest`);

  expect((await run(`token revoke ${token.id}`)).code).toBe(0);
  expect((await api.get("/v1/sites")).status).toBe(401);
  const again = await run(`token revoke ${api.token}`);
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining("TOKEN_NOT_FOUND") });
  expect(again.stderr).not.toContain(api.token);
  expect((await run("wallet remove acme")).code).toBe(0);
});

it.each([
  ["wallet create a/b", 2, "BAD_NAME"],
  ["site add nobody/home --thing garage", 1, "WALLET_NOT_FOUND"],
  ["token grant acme --scope admin", 2, "BAD_SCOPE"],
  ["token grant acme --scope read --expires 2020-01-01", 2, "BAD_TIME"],
])("refuses %s in one line", async (line, code, error) => {
  expect(await run(line)).toEqual({ code, stdout: "", stderr: expect.stringMatching(`^${error}: .*\n$`) });
});
