import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { firehoseArchive } from "../../../lambda/shared/archive.js";
import { createDevice } from "../../../local/simulator/index.js";
import { backlogTopic } from "../../../protocol/names.js";
import { corpusPath, describeWithCorpus } from "../../support/corpus.js";
import { connectThing, openStandIn } from "../../support/stand-in.js";
import { cloudOf, templateWith } from "../fixture.js";
import { owner } from "./fixture.js";

let aws, api, template;
beforeAll(async () => {
  template = await templateWith({ inverterArchive: true });
  aws = await openStandIn({ template });
  api = await owner(aws, []);
});
afterAll(() => aws.close());

const item = {
  time_local: "20200208T150017.022+0700",
  pv: { volts: [48, 48], amps: [6, 6] },
  battery: { volts: 55.1, amps: 0 },
  load: { volts: [48, 48], amps: [1.2, 1.2] },
  grid: { volts: [48, 48, 48], amps: [1.2, 1.2, 1.2], pf: [0.92, 0.92, 0.92] },
};

async function postAs(sender, data) {
  const { post } = await api.grant({ scopes: ["ingest"], sender });
  const datasets = [{ inverter_id: "SPI-B2-01-002", status: { code: "0001" }, data }];
  return post("/v1/dataset/inverter", { sender: "forged", datasets });
}
const posted = (sender) => aws.published(`dt/sunbridge-posted/${sender}/inverter`);

/** A sender's records in the bucket, each with the key that it lies under. */
function archived(sender) {
  const files = readdirSync(aws.dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.parentPath.startsWith(join(aws.dir, "s3")))
    .map(({ parentPath, name }) => join(parentPath, name));
  return files
    .flatMap((key) =>
      readFileSync(key, "utf8")
        .trim()
        .split("\n")
        .map((line) => ({ key, ...JSON.parse(line) })),
    )
    .filter((record) => record.sender === sender);
}

describeWithCorpus("the specification's sample", () => {
  it("comes out exactly", async () => {
    const [, sample] = /```json([^`]*),\s*```/.exec(readFileSync(corpusPath("specs/tel-inv.md"), "utf8"));
    await postAs("S000", [item]);
    expect(posted("S000")).toEqual([{ ...JSON.parse(sample), time_processing: expect.any(String) }]);
  });
});

describe("a post", () => {
  it("goes to the topic of the token's wallet, and to where the Glue table looks for it", async () => {
    expect(await postAs(undefined, [item])).toMatchObject({ status: 200, body: { accepted: 1 } });
    const [{ key, inverter_shard, ...message }] = archived(api.wallet);
    expect(posted(api.wallet)).toEqual([message]);

    const glue = aws.resources.find(({ type }) => type === "AWS::Glue::Table").properties.TableInput;
    expect(glue.Name).toBe("tel_inverter");
    expect(glue.StorageDescriptor.Columns.map(({ Name }) => Name)).toEqual(Object.keys(message));
    const location = glue.Parameters["storage.location.template"]
      .replace("s3://", "/s3/")
      .replace("${event_date}", "2020-02-08")
      .replace("${inverter_shard}", crc32("SPI-B2-01-002") % 16);
    expect(key).toContain(location);
  });

  it("sends nothing if one item is bad, and names it", async () => {
    const { status, body } = await postAs("bad", [item, { ...item, pv: { volts: [1, 2], amps: [1] } }]);
    expect([status, body.detail]).toEqual([400, expect.stringContaining("datasets[0].data[1].pv.amps")]);
    expect([posted("bad"), archived("bad")]).toEqual([[], []]);
  });

  it("may hold more than a Firehose batch", async () => {
    await postAs("many", Array(501).fill(item));
    expect([posted("many").length, archived("many").length]).toEqual([501, 501]);
  });
});

it("archives an inverter's live and spooled readings, and its loss", async () => {
  const document = createDevice("hybrid").document();
  const { models, sf } = document;
  const wanted = ([key]) => [1, 101, 103].includes(models[key].id);
  const only = (all) => Object.fromEntries(Object.entries(all).filter(wanted));
  const reading = (ts) => ({ format: 1, ts, readMs: 1, parts: 0, models: only(models), sf: only(sf) });
  const cloud = cloudOf(aws);
  await cloud.report("roof", reading(Date.now()));
  await cloud.report("roof", { link: { reachable: false, since: Date.now() } });
  const live = cloud.published("roof", "inverter");
  expect(live.map(({ status }) => status.bus_connect)).toEqual([true, false]);
  expect(archived("roof")).toMatchObject(live);

  const mqtt = await connectThing(await aws.provision("roof"));
  const batch = { format: 1, id: "b", kind: "sunspec", readings: [reading(Date.UTC(2024, 4, 6))] };
  await mqtt.publishAsync(backlogTopic("roof", "battery"), JSON.stringify(batch), { qos: 1 });
  await aws.idle();
  expect(archived("roof").filter(({ key }) => key.includes("event_date=2024-05-06/"))).toHaveLength(1);
  expect(aws.logged).toEqual([]);
});

it("sends again the records that Firehose refused, and fails if it keeps refusing", async () => {
  const sent = [];
  const refusing = (refuses) => ({
    async send({ input }) {
      const ids = input.Records.map(({ Data }) => JSON.parse(Data).inverter_id);
      sent.push(ids);
      return { RequestResponses: ids.map((id) => (refuses(id) ? { ErrorCode: "Busy" } : { RecordId: id })) };
    },
  });
  const messages = [{ inverter_id: "a" }, { inverter_id: "b" }];
  await firehoseArchive(
    refusing((id) => id === "b" && sent.length === 1),
    "stream",
    16,
  )(messages);
  expect(sent).toEqual([["a", "b"], ["b"]]);
  await expect(
    firehoseArchive(
      refusing(() => true),
      "stream",
      16,
    )(messages),
  ).rejects.toThrow("ARCHIVE_FAILED");
});
