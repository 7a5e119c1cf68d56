import { sunspecShadow } from "../../protocol/names.js";
import { NOT_FOUND } from "../cloud/shadow/get.js";
import { rejection } from "../cloud/shadow/service.js";
import type { Context } from "../report/context.js";

/**
 * Deletes the parts that an earlier, larger map left behind. MQTT cannot list shadows, so it looks upwards until
 * one is missing, then deletes downwards: an interruption leaves no gap that would hide the rest.
 */
export async function removeSurplusParts({ shadows }: Context, device: string, parts: number): Promise<void> {
  const exists = async (part: number, operation: "get" | "delete"): Promise<boolean> => {
    const reply = await shadows.inTurn(
      () => "part",
      () => shadows.request(sunspecShadow(device, part), operation),
    );
    if (reply.rejected && reply.rejected !== NOT_FOUND) throw rejection(operation, reply);
    return !reply.rejected;
  };
  let last = parts;
  while (await exists(last + 1, "get")) last++;
  for (let part = last; part > parts; part--) await exists(part, "delete");
}
