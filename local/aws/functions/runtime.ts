/**
 * The program of a Lambda's worker thread. It is text so that it runs the same from source and from dist.
 * It answers its start and each invocation with one `WorkerAnswer`.
 */
export const RUNTIME = `
const { parentPort, workerData } = require("node:worker_threads");

const fail = (error) =>
  parentPort.postMessage({
    error: {
      errorType: error?.name ?? typeof error,
      errorMessage: error?.message ?? String(error),
      trace: String(error?.stack ?? "").split("\\n"),
    },
  });

import(workerData.url).then((bundle) => {
  const handler = bundle[workerData.exportName];
  if (typeof handler !== "function") throw new Error(workerData.exportName + " is undefined or not exported");
  parentPort.on("message", async ({ event, awsRequestId, deadline }) => {
    const context = { ...workerData.context, awsRequestId, getRemainingTimeInMillis: () => deadline - Date.now() };
    try {
      parentPort.postMessage({ payload: JSON.stringify(await handler(JSON.parse(event), context)) ?? "null" });
    } catch (error) {
      fail(error);
    }
  });
  parentPort.postMessage({ payload: "null" });
}).catch(fail);
`;

export interface FunctionError {
  errorType: string;
  errorMessage: string;
  trace?: string[];
}

/** A handler's result as JSON, or how it failed. */
export type WorkerAnswer = { payload: string; error?: undefined } | { error: FunctionError };
