const MAX_PAYLOAD_BYTES = 128 * 1024;
const MAX_TOPIC_BYTES = 256;
const MAX_SLASHES = 7;

/** The rule's name, and the topic that it sees. */
export const BASIC_INGEST = /^\$aws\/rules\/([^/]+)\/?(.*)$/s;
/** The thing, the shadow's name if it has one, and the operation. */
export const SHADOW_REQUEST = /^\$aws\/things\/([^/]+)\/shadow\/(?:name\/([^/]+)\/)?(get|update|delete)$/;
/** The thing, the operation, and the job's id if the operation has one. */
export const JOB_REQUEST = /^\$aws\/things\/([^/]+)\/jobs\/(get|start-next|([^/]+)\/(?:get|update))$/;

export function matchesFilter(topic: string, filter: string): boolean {
  if (topic.startsWith("$") && !filter.startsWith("$")) return false;
  const levels = topic.split("/");
  const wanted = filter.split("/");
  const open = wanted.at(-1) === "#";
  if (open) wanted.pop();
  const fits = open ? levels.length >= wanted.length : levels.length === wanted.length;
  return fits && wanted.every((level, at) => level === "+" || level === levels[at]);
}

function sizeProblem(topic: string): string | undefined {
  if (Buffer.byteLength(topic) > MAX_TOPIC_BYTES) return `the topic is over ${MAX_TOPIC_BYTES} bytes`;
  if (topic.split("/").length - 1 > MAX_SLASHES) return `the topic has over ${MAX_SLASHES} slashes`;
  return undefined;
}

export interface Publication {
  topic: string;
  payload: string | Buffer;
  qos?: number;
  retain?: boolean;
}

/** Why AWS would refuse this message, whoever sent it. */
export function publishProblem({ topic, payload, qos = 0, retain }: Publication): string | undefined {
  if (topic === "" || /[+#]/.test(topic)) return "the topic is empty or has a wildcard";
  if (qos !== 0 && qos !== 1) return `QoS ${qos} is not supported`;
  if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES) return "the payload is over 128 KB";
  const ingest = BASIC_INGEST.exec(topic);
  if (topic.startsWith("$")) {
    if (!ingest && !SHADOW_REQUEST.test(topic) && !JOB_REQUEST.test(topic)) return "the topic is reserved";
    if (retain) return "a message on a reserved topic cannot be retained";
  }
  return sizeProblem(ingest?.[2] ?? topic);
}

/** Why AWS would refuse this subscription, whoever asked for it. */
export function subscribeProblem(filter: string, qos: number): string | undefined {
  if (qos === 2) return "QoS 2 is not supported";
  const open = filter.startsWith("$aws/") && !filter.startsWith("$aws/rules/");
  return filter.startsWith("$") && !open ? "the topic is reserved" : sizeProblem(filter);
}
