import { Hierarchy } from "../../client/hierarchy/hierarchy.js";
import type { VehicleRequest } from "../../protocol/api.js";
import { tell } from "../output.js";
import { HOUSE_THING, THING } from "./names.js";

const WALLET = "demo";
const CAR: VehicleRequest = { name: "Family car", capacity_Wh: 60_000, default: true };

export interface Dashboard {
  /** With the token in it, ready to open. */
  address: string;
  /** Gives the charger a car to propose. */
  registerCar: () => Promise<void>;
}

/** Does what an operator would: makes a wallet, a site and a token. */
export async function openDashboard(): Promise<Dashboard> {
  const hierarchy = new Hierarchy();
  await hierarchy.createWallet(WALLET);
  await hierarchy.addSite(`${WALLET}/home`, {
    title: "Demo site",
    things: [THING, HOUSE_THING],
    loads: ["heat-pump"],
  });
  const { token } = await hierarchy.grantToken(WALLET, { scopes: ["read", "control"] });
  const url = await hierarchy.apiUrl();
  return {
    address: `${url}/#token=${token}`,
    async registerCar() {
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const answer = await fetch(`${url}/v1/vehicles/family-car`, {
        method: "PUT",
        headers,
        body: JSON.stringify(CAR),
      });
      if (!answer.ok) tell(`The car could not be registered: ${await answer.text()}`);
    },
  };
}
