import * as z from "zod";
import { inParallel } from "../../../common/in-parallel.js";
import { postedInverterTopic } from "../../../protocol/names.js";
import { fromPostedDatasets, postedRequestSchema } from "../../../telemetry/tel-inv/from-posted.js";
import { route } from "../route.js";

export const datasetRoutes = [
  route({
    method: "post",
    path: "/v1/dataset/inverter",
    operationId: "postInverterDatasets",
    summary: "Sends each item on as a tel_inv message. After a 5xx some may have gone: post them all again",
    scope: "ingest",
    body: postedRequestSchema,
    result: z.object({ accepted: z.int().describe("How many messages were sent") }),
    async handle({ token, body }, { publish, archive, clock }) {
      const sender = token.sender ?? token.wallet.name;
      const messages = fromPostedDatasets(body, { sender, processedAt: clock.now() });
      await archive?.(messages);
      await inParallel(messages, 16, (message) => publish(postedInverterTopic(sender), message));
      return { accepted: messages.length };
    },
  }),
];
