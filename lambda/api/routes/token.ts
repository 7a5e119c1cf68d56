import * as z from "zod";
import { infoOf, SCOPES } from "../../../client/hierarchy/tokens.js";
import type { TokenInfo } from "../../../protocol/api.js";
import { route } from "../route.js";
import { time } from "../schemas.js";

export const tokenRoutes = [
  route({
    method: "get",
    path: "/v1/token",
    operationId: "getToken",
    summary: "The token's own wallet, scopes and site",
    result: z.object({
      id: z.string(),
      wallet: z.string(),
      scopes: z.array(z.enum(SCOPES)),
      site: z.string().optional(),
      sender: z.string().optional(),
      createdAt: time,
      expiresAt: time.optional(),
    }) satisfies z.ZodType<TokenInfo>,
    handle: ({ token }) => Promise.resolve(infoOf(token)),
  }),
];
