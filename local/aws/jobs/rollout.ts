import type { Execution } from "./model.js";
import { type JobRequest, MAX_PER_MINUTE } from "./request.js";

const FAILURES = ["FAILED", "REJECTED", "TIMED_OUT"];

export const countOf = (executions: Execution[], ...statuses: string[]): number =>
  executions.filter(({ status }) => statuses.includes(status)).length;

/** How many things are told in the next minute. */
export function batchSize({ jobExecutionsRolloutConfig = {} }: JobRequest, executions: Execution[]): number {
  const { maximumPerMinute = MAX_PER_MINUTE, exponentialRate } = jobExecutionsRolloutConfig;
  if (!exponentialRate) return maximumPerMinute;
  const { baseRatePerMinute, incrementFactor, rateIncreaseCriteria: criteria } = exponentialRate;
  const steps =
    "numberOfNotifiedThings" in criteria
      ? executions.length / criteria.numberOfNotifiedThings
      : countOf(executions, "SUCCEEDED") / criteria.numberOfSucceededThings;
  return Math.min(maximumPerMinute, Math.floor(baseRatePerMinute * incrementFactor ** Math.floor(steps)));
}

/** Shares are of the things that have been told, whether or not they have answered. */
export const mustAbort = ({ abortConfig }: JobRequest, executions: Execution[]): boolean =>
  (abortConfig?.criteriaList ?? []).some(
    ({ failureType, minNumberOfExecutedThings, thresholdPercentage }) => {
      const failed = countOf(executions, ...(failureType === "ALL" ? FAILURES : [failureType]));
      return (
        executions.length >= minNumberOfExecutedThings &&
        failed * 100 >= thresholdPercentage * executions.length
      );
    },
  );
