/** The one account and region that the stand-in plays. */
export const ACCOUNT = "123456789012";
export const REGION = "us-east-1";
export const LOOPBACK = "127.0.0.1";

export const arn = (service: string, resource: string): string =>
  `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;

export const epochSeconds = (): number => Math.floor(Date.now() / 1000);

/** Takes one line about something that was refused or failed. */
export type Log = (line: string) => void;

export const thingArn = (thing: string): string => arn("iot", `thing/${thing}`);
