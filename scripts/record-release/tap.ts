import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { connect, createServer, type TLSSocket } from "node:tls";
import { type Packet, parser } from "mqtt-packet";

export interface Tap {
  endpoint: string;
  /** While false, the agent has no link. */
  open: boolean;
  cut: () => void;
  sent: Packet[];
  received: Packet[];
}

/** Stands between the agent, whose files are in `folder`, and the broker. The agent must trust `tap.pem`. */
export async function startTap(folder: string, endpoint: string): Promise<Tap> {
  const request =
    "req -x509 -newkey rsa:2048 -nodes -keyout tap.key -out tap.pem -subj /CN=tap -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", request.split(" "), { cwd: folder, stdio: "ignore" });
  const read = (name: string): Buffer => readFileSync(join(folder, name));
  const sockets: TLSSocket[] = [];
  function relay(from: TLSSocket, to: TLSSocket, packets: Packet[]): void {
    const reader = parser().on("packet", (packet) => packets.push(packet));
    from.on("data", (chunk: Buffer) => reader.parse(chunk)).on("error", () => to.destroy());
    sockets.push(from.pipe(to));
  }
  const server = createServer(
    { key: read("tap.key"), cert: read("tap.pem"), ca: read("ca.pem"), requestCert: true },
    (agent) => {
      if (!tap.open) return void agent.destroy();
      const identity = { key: read("garage.key"), cert: read("garage.pem"), ca: read("ca.pem") };
      const broker = connect({ host: "127.0.0.1", port: Number(endpoint.split(":")[1]), ...identity });
      relay(agent, broker, tap.sent);
      relay(broker, agent, tap.received);
    },
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const tap: Tap = {
    endpoint: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    open: false,
    cut() {
      tap.open = false;
      for (const socket of sockets.splice(0)) socket.destroy();
    },
    sent: [],
    received: [],
  };
  return tap;
}
