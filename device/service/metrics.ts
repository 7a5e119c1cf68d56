import type { DeviceStatus } from "../report/running-device.js";
import type { AgentReport } from "./status-socket.js";

type Value = number | boolean | undefined;
type Sample = [labels: Record<string, string>, value: Value];

const escaped = (text: string): string => text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");

function metric(name: string, help: string, samples: Sample[] | Value): string {
  const lines = (Array.isArray(samples) ? samples : [[{}, samples] as Sample])
    .filter(([, value]) => value !== undefined)
    .map(([labels, value]) => {
      const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
      return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${Number(value)}\n`;
    });
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

/** Prometheus's text format. */
export function metricsText({ thing, version, cloud, devices, faults }: AgentReport): string {
  const perDevice = (name: string, help: string, value: (device: DeviceStatus) => Value): string =>
    metric(
      `sunbridge_${name}`,
      help,
      devices.map((device) => [{ device: device.name }, value(device)]),
    );
  const cpu = process.cpuUsage();
  return [
    metric("sunbridge_info", "The agent's thing and version.", [[{ thing, version }, 1]]),
    metric("sunbridge_cloud_connected", "1 while the MQTT connection is up.", cloud.connected),
    metric("sunbridge_cloud_sent_bytes_total", "Topics and payloads sent.", cloud.bytesSent),
    metric("sunbridge_cloud_received_bytes_total", "Topics and payloads received.", cloud.bytesReceived),
    perDevice("device_reachable", "1 while the device answers.", ({ link }) => link?.reachable),
    perDevice("device_in_sync", "1 while its shadows hold all there is to report.", ({ inSync }) => inSync),
    perDevice("polls_total", "Polls, failed ones included.", ({ polls = 0 }) => polls),
    perDevice("poll_failures_total", "Polls that failed.", ({ failedPolls = 0 }) => failedPolls),
    perDevice("poll_overdue_seconds", "How late the current poll is.", ({ overdueMs }) => overdueMs / 1000),
    perDevice("modbus_requests_total", "Modbus requests sent.", ({ modbusRequests = 0 }) => modbusRequests),
    perDevice(
      "reported_timestamp_seconds",
      "The time of the last reading that AWS accepted.",
      ({ reportedTs }) => reportedTs && reportedTs / 1000,
    ),
    perDevice("spool_bytes", "The size of the spool.", ({ spool }) => spool.bytes),
    metric(
      "sunbridge_fault",
      "1 for each standing fault.",
      faults.map(({ subject, code }) => [{ subject, code }, 1]),
    ),
    metric("process_resident_memory_bytes", "Resident memory.", process.memoryUsage.rss()),
    metric("process_cpu_seconds_total", "User and system CPU time.", (cpu.user + cpu.system) / 1e6),
  ].join("");
}
