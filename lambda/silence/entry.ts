import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { Shadows } from "../../client/aws/shadows.js";
import { readFleet } from "../../client/fleet/read.js";
import { aws, records, report, setting } from "../runtime/runtime.js";
import { isSilent } from "./confirm.js";
import { Ledger } from "./ledger.js";
import { silence } from "./silence.js";

const sns = aws.client(SNSClient);
const shadows = new Shadows(aws);

export const handler = silence({
  ledger: new Ledger(records, Date.now),
  fleet: () => readFleet(records, Date.now()),
  isSilent: (subject) => isSilent(shadows, subject, Date.now()),
  send: (digest) => sns.send(new PublishCommand({ TopicArn: setting("ALARM_TOPIC"), ...digest })),
  report,
  graceMs: Number(setting("SILENCE_MINUTES")) * 60_000,
  now: Date.now,
});
