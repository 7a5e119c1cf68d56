import { Hierarchy } from "../../../client/index.js";

let wallets = 0;

/** Calls a stand-in's API with a token: `{ status, headers, body }`. An object is sent as JSON. */
export function caller(aws, token) {
  async function call(method, path, body, headers = {}) {
    const response = await fetch(`${aws.env.SUNBRIDGE_API_URL}${path}`, {
      method,
      headers: { ...(token && { Authorization: `Bearer ${token}` }), ...headers },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    const answer = isJson ? await response.json() : await response.text();
    return { status: response.status, headers: response.headers, body: answer };
  }
  return {
    token,
    call,
    get: (path, headers?) => call("GET", path, undefined, headers),
    post: (path, body) => call("POST", path, body),
    put: (path, body) => call("PUT", path, body),
    json: async (path) => (await call("GET", path)).body,
  };
}

/** A new wallet whose site `home` has these things, and a caller with every scope. */
export async function owner(aws, things, siteOptions = {}) {
  const hierarchy = new Hierarchy(aws.config);
  const wallet = `wallet-${++wallets}`;
  await hierarchy.createWallet(wallet);
  await hierarchy.addSite(`${wallet}/home`, { things, ...siteOptions });
  const grant = async (options) => caller(aws, (await hierarchy.grantToken(wallet, options)).token);
  return { hierarchy, wallet, grant, ...(await grant({ scopes: ["control", "ingest"] })) };
}

export const devicePath = (thing, device = "battery") => `/v1/things/${thing}/devices/${device}`;

/** The AWS calls that some work makes, by action. */
export async function callsDuring(aws, work) {
  const before = { ...aws.calls };
  await work();
  const counts = Object.entries(aws.calls).map(([action, count]) => [action, count - (before[action] ?? 0)]);
  return Object.fromEntries(counts.filter(([, count]) => count > 0));
}
