import type { ChargerConfig } from "../../config/schema.js";

/** A password is always checked, whatever `passwordless` says. */
export const isOpen = ({ password, passwordless }: ChargerConfig): boolean =>
  password === undefined && passwordless === true;

export const passwordlessWarnings = (chargers: ChargerConfig[]): string[] =>
  chargers
    .filter(isOpen)
    .map(
      ({ name }) =>
        `${name}: has no password, so whatever reaches ocpp.listen can pose as it. Keep that port to a trusted network.`,
    );
