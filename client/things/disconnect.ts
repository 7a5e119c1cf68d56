import { DeleteConnectionCommand } from "@aws-sdk/client-iot-data-plane";
import { codeOf } from "../../common/error.js";
import type { Aws } from "../aws/aws.js";
import { ifFound } from "../aws/errors.js";

/**
 * Ends a thing's connection, which AWS would keep for minutes after its certificate is revoked. The device policy
 * allows no client id but the thing's name. False if the caller may not: revoking must not depend on that right.
 */
export async function disconnect(
  aws: Aws,
  thing: string,
  { preventWillMessage }: { preventWillMessage: boolean },
): Promise<boolean> {
  const data = await aws.data();
  try {
    await ifFound(data.send(new DeleteConnectionCommand({ clientId: thing, preventWillMessage })));
    return true;
  } catch (error) {
    if (codeOf(error) === "AWS_DENIED") return false;
    throw error;
  }
}
