import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { SimulatedCharger } from "../../local/charger/index.js";
import { freePort } from "./ports.js";
import { collect, rig } from "./rig.js";

export const PASSWORD = "open sesame";

/** A rig whose agent has the chargers `wallbox` (CP1) and `spare` (CP2), and no Modbus device. */
export async function chargerRig(aws, { charger = {}, ocpp = {}, config = {} } = {}) {
  const port = await freePort();
  const url = `${ocpp.tls ? "wss" : "ws"}://127.0.0.1:${port}`;
  const common = { password: PASSWORD, reportSeconds: 0.1, ...charger };
  const chargers = [
    { name: "wallbox", id: "CP1", ...common },
    { name: "spare", id: "CP2", ...common },
  ];
  const listen = `127.0.0.1:${port}`;
  const it = await rig(aws, { config: { devices: [], ocpp: { listen, ...ocpp }, chargers, ...config } });
  const address = `${it.thing}/wallbox`;
  const telemetry = (device = "wallbox") => aws.published(`dt/sunbridge/${it.thing}/${device}/der`);

  return Object.assign(it, {
    port,
    url,
    address,
    telemetry,
    head: () => it.state("charger_wallbox")?.reported,
    events: () => aws.published(`dt/sunbridge/${address}/event`),
    history: () => collect(it.client.history(address)),
    /** The newest published reading. */
    der: (device) =>
      telemetry(device)
        .map(({ charger }) => charger)
        .sort((a, b) => a.timestamp - b.timestamp)
        .at(-1),
    shows: (fields, device) => expect.poll(() => it.der(device)).toMatchObject(fields),

    /** A simulated charger that has connected. */
    async simulate(options = {}) {
      const simulated = new SimulatedCharger({
        url,
        id: "CP1",
        password: PASSWORD,
        retryMs: 50,
        sampleSeconds: 1,
        ...options,
      });
      onTestFinished(() => simulated.uplink.close());
      await simulated.uplink.connect();
      return simulated;
    },

    /** A bare WebSocket that ignores the agent's requests. `send(frame)` gives the answering frame. */
    async socket({ id = "CP1", password = PASSWORD, protocol = "ocpp1.6" } = {}) {
      const socket = new WebSocket(`${url}/${id}`, protocol, {
        auth: password ? `${id}:${password}` : undefined,
      });
      onTestFinished(() => socket.terminate());
      const waiting = [];
      socket.on("message", (text) => {
        const frame = JSON.parse(text.toString());
        if (frame[0] !== 2) waiting.shift()(frame);
      });
      await once(socket, "open");
      let calls = 0;
      const send = (text) =>
        new Promise((answered) => {
          waiting.push(answered);
          socket.send(text);
        });
      const call = async (action, params) =>
        (await send(JSON.stringify([2, String(++calls), action, params])))[2];
      return { socket, send, call };
    },
  });
}
