/** What `doctor --thing` brings back from a controller. */
import * as z from "zod";

export const EXAMINATION_FORMAT = 1;
export const MAX_EXAMINATION_BYTES = 16 * 2 ** 20;

export const checkSchema = z.object({
  check: z.string(),
  verdict: z.enum(["ok", "warn", "FAIL", "skip"]),
  text: z.string(),
});

const logLineSchema = z.object({
  /** By the controller's clock. */
  time: z.string(),
  level: z.string(),
  code: z.string().optional(),
  message: z.string(),
});

export const examinationSchema = z.object({
  checks: z.array(checkSchema),
  faults: z.array(z.object({ subject: z.string(), code: z.string(), message: z.string() })),
  log: z.array(logLineSchema),
  /** Each device's dump, as the text of its file. */
  dumps: z.array(z.object({ device: z.string(), text: z.string() })),
});

export type Check = z.infer<typeof checkSchema>;
export type LogLine = z.infer<typeof logLineSchema>;
export type Examination = z.infer<typeof examinationSchema>;

/** A controller that cannot reach the bucket puts its worst checks in these `statusDetails`, each as JSON. */
export const CHECK_DETAILS = Array.from({ length: 8 }, (_, at) => `check${at + 1}`);

export const failedIn = (checks: Check[]): number =>
  checks.filter(({ verdict }) => verdict === "FAIL").length;

export function verdictOn(checks: Check[]): string {
  const failures = failedIn(checks);
  return failures === 0 ? "No check failed." : `${failures} ${failures === 1 ? "check" : "checks"} failed.`;
}
