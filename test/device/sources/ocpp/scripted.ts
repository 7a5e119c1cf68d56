import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { PASSWORD } from "../../../support/charger-rig.js";

/**
 * A charger on a real WebSocket that sends only what the test says. `answers` gives its answer to a request by
 * action; otherwise it accepts. `asked(action)` lists the requests that it has had.
 */
export async function scripted(rig, options = {}) {
  const { path = "CP1", auth = `CP1:${PASSWORD}`, protocols = ["ocpp1.6"], answers = {} } = options;
  const { boot = { chargePointVendor: "Maker" }, list = "" } = options;
  const socket = new WebSocket(`${rig.url}/${path}`, protocols, { auth: auth || undefined });
  onTestFinished(() => socket.terminate());
  const [requests, waiting] = [[], []];
  const usual = {
    GetConfiguration: () => ({
      configurationKey: [{ key: "MeterValuesSampledData", readonly: options.readonly ?? false, value: list }],
    }),
  };
  socket.on("message", (text) => {
    const frame = JSON.parse(text.toString());
    if (frame[0] !== 2) return waiting.shift()?.(frame);
    const [, id, action, params] = frame;
    requests.push({ action, params });
    const answer = (answers[action] ?? usual[action])?.(params) ?? { status: "Accepted" };
    socket.send(typeof answer === "string" ? `[3,"${id}",${answer}]` : JSON.stringify([3, id, answer]));
  });
  await once(socket, "open");
  let calls = 0;
  const timestamp = () => new Date().toISOString();
  const it = {
    send: (text) =>
      new Promise((answered) => {
        waiting.push(answered);
        socket.send(text);
      }),
    call: async (action, params) => (await it.send(JSON.stringify([2, String(++calls), action, params])))[2],
    asked: (action) => requests.filter((request) => request.action === action).map(({ params }) => params),
    lists: () =>
      it
        .asked("ChangeConfiguration")
        .flatMap(({ key, value }) => (/Data$/.test(key) ? [value.split(",")] : [])),
    status: (status) => it.call("StatusNotification", { connectorId: 1, status, errorCode: "NoError" }),
    meter: (transactionId, ...sampledValue) =>
      it.call("MeterValues", {
        connectorId: 1,
        transactionId,
        meterValue: [{ timestamp: timestamp(), sampledValue }],
      }),
    async start(meterStart, idTag = "A") {
      await it.status("Preparing");
      const answer = await it.call("StartTransaction", {
        connectorId: 1,
        idTag,
        meterStart,
        timestamp: timestamp(),
      });
      await it.status("Charging");
      return answer.transactionId;
    },
    stop: (transactionId, meterStop, reason = "EVDisconnected") =>
      it.call("StopTransaction", { transactionId, meterStop, reason, timestamp: timestamp() }),
  };
  if (boot) await it.call("BootNotification", boot);
  return it;
}
