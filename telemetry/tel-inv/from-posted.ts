/** The body of a POST of inverter datasets → tel_inv messages. */
import * as z from "zod";
import { isObject } from "../../common/json.js";
import { compact } from "../../common/numbers.js";
import { parseWith } from "../../common/validate.js";
import { circuit, formatTime, formatZone, gridPhases, type TelInvMessage } from "./message.js";

export const MAX_POSTED_ITEMS = 1000;

const LOCAL_TIME =
  /^([12]\d{3})-?(\d\d)-?(\d\d)T(\d\d):?(\d\d):?(\d\d)(?:\.(\d{1,9}))?(?:Z|([+-])(0\d|1[0-4]):?([0-5]\d))$/;

function parseLocalTime(text: string): Pick<TelInvMessage, "time_event" | "time_zone"> | undefined {
  const [, year, month, day, hour, minute, second, fraction = "", sign, hours = 0, minutes = 0] =
    LOCAL_TIME.exec(text) ?? [];
  const digits = fraction.padEnd(4, "0");
  const wallClock = `${year}-${month}-${day}T${hour}:${minute}:${second}.${digits.slice(0, 3)}Z`;
  const ms = Date.parse(wallClock);
  // Date.parse turns 30 February into March.
  if (Number.isNaN(ms) || new Date(ms).toISOString() !== wallClock) return undefined;
  const offset = (Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -1 : 1);
  return { time_event: formatTime(ms - offset * 60_000, digits[3]), time_zone: formatZone(offset) };
}

const value = z.number().min(-1e6).max(1e6);
const values = z.array(value).max(64);

function sameLengths(lists: Record<string, number[]>, context: z.RefinementCtx): void {
  const wanted = lists.volts?.length;
  for (const [name, { length }] of Object.entries(lists)) {
    if (length === wanted) continue;
    context.addIssue({
      code: "custom",
      path: [name],
      message: `has ${length} values where volts has ${wanted}`,
    });
  }
}

const circuits = z.object({ volts: values, amps: values }).superRefine(sameLengths);
const status = z.object({
  code: z.string().regex(/^(0x)?[\da-f]{1,16}$/i, "must be hexadecimal, such as 0001"),
});
const inverterId = z
  .string()
  .min(1)
  .max(128)
  .refine((id) => !/\p{Cc}/u.test(id), "must not hold control characters");

const item = z.object({
  time_local: z
    .string()
    .refine(
      (text) => !!parseLocalTime(text),
      "must be a time with its offset, such as 20260314T091502.250+0700",
    ),
  pv: circuits.optional(),
  battery: z.object({ volts: value, amps: value }).optional(),
  load: circuits.optional(),
  grid: z
    .object({ volts: z.array(value).max(3), amps: values, pf: z.array(z.number().min(-1).max(1)).max(3) })
    .superRefine(sameLengths)
    .optional(),
  status: status.optional(),
});

const dataset = z
  .object({
    inverter_id: inverterId.optional(),
    inverter: z.object({ id: inverterId }).optional(),
    status: status.optional(),
    data: z.array(item).min(1),
  })
  .refine((set) => set.inverter_id ?? set.inverter, { path: ["inverter_id"], message: "is required" });

export const postedDatasetsSchema = z.object({
  datasets: z
    .array(dataset)
    .min(1)
    .refine(
      (sets) => sets.reduce((count, { data }) => count + data.length, 0) <= MAX_POSTED_ITEMS,
      `must hold at most ${MAX_POSTED_ITEMS} items in all`,
    ),
});

export type PostedDatasets = z.input<typeof postedDatasetsSchema>;

/** Cuts a request after its first bad item, or the first too many: listing every problem in 1 MB takes seconds. */
function upToFirstProblem(request: unknown): unknown {
  if (!isObject(request) || !Array.isArray(request.datasets)) return request;
  const sets: unknown[] = request.datasets.slice(0, MAX_POSTED_ITEMS + 1);
  let count = 0;
  for (const [at, set] of sets.entries()) {
    if (!isObject(set) || !Array.isArray(set.data)) continue;
    const last = set.data.findIndex((one) => ++count > MAX_POSTED_ITEMS || !item.safeParse(one).success);
    if (last >= 0) return { datasets: [...sets.slice(0, at), { ...set, data: set.data.slice(0, last + 1) }] };
  }
  return { datasets: sets };
}

/** Takes what `postedDatasetsSchema` takes, and is quick to refuse the rest. */
export const postedRequestSchema = z.preprocess(upToFirstProblem, postedDatasetsSchema);

const toCircuits = (lists?: z.infer<typeof circuits>): TelInvMessage["pv"] =>
  lists?.volts.map((volts, at) => circuit(volts, lists.amps[at])) ?? [];

/** Bit 0 is in the last hexadecimal digit. */
const toStatus = (posted?: z.infer<typeof status>): TelInvMessage["status"] =>
  posted && { bus_connect: parseInt(posted.code.slice(-1), 16) % 2 === 1 };

/** One message for each item. The whole request is checked first; DATASET_INVALID names what is wrong by its path. */
export function fromPostedDatasets(
  request: unknown,
  { sender, processedAt }: { sender: string; processedAt: number },
): TelInvMessage[] {
  const { datasets } = parseWith(postedRequestSchema, request, "DATASET_INVALID", "the request");
  return datasets.flatMap((set) =>
    set.data.map(({ time_local, pv, battery, load, grid, status }) =>
      compact({
        inverter_id: set.inverter_id ?? set.inverter?.id ?? "",
        pv: toCircuits(pv),
        battery: battery && circuit(battery.volts, battery.amps),
        load: toCircuits(load),
        grid: gridPhases(
          grid?.volts.map((volts, at) => ({ volts, amps: grid.amps[at], pf: grid.pf[at] })) ?? [],
        ),
        status: toStatus(status ?? set.status),
        sender,
        time_event: "",
        time_zone: "",
        ...parseLocalTime(time_local),
        time_processing: formatTime(processedAt),
      }),
    ),
  );
}
