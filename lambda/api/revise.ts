import { InvokeCommand, type LambdaClient } from "@aws-sdk/client-lambda";
import { SunbridgeError } from "../../common/error.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { ChargerHead } from "../../protocol/charger-head.js";
import { chargerShadow } from "../../protocol/names.js";
import type { Update } from "../ingest/ingest.js";

/** Stores and publishes a charger's latest reading anew. An idle charger may not report for minutes. */
export type Revise = (address: DeviceAddress, head: ChargerHead) => Promise<void>;

export const reviseThrough =
  (lambda: LambdaClient, FunctionName: string, now: () => number): Revise =>
  async ({ thing, device }, reported) => {
    const update: Update = {
      thing,
      shadow: chargerShadow(device),
      receivedAt: now(),
      reported,
      revised: true,
    };
    const { FunctionError } = await lambda.send(
      new InvokeCommand({ FunctionName, Payload: JSON.stringify(update) }),
    );
    if (FunctionError)
      throw new SunbridgeError("REVISION_FAILED", "the ingest Lambda failed", "Its log has the cause");
  };
