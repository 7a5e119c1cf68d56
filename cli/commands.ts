/** Each command and its summary. `commands/<name>.ts` is loaded only when the command is run. */
export const commands: Record<string, Record<string, string>> = {
  "Try it on this machine:": {
    demo: "run a simulated battery, the agent and a stand-in for AWS",
    simulate: "serve a simulated SunSpec device over Modbus",
    local: "run a stand-in for AWS",
    cost: "estimate a fleet's AWS bill and cellular data",
  },
  "On the controller:": {
    read: "take one reading from a device, with no cloud",
    scan: "list a device's models and anything odd in them",
    agent: "report devices to AWS IoT, until stopped",
    doctor: "check the config, each device and the link to AWS",
    install: "install the agent as a systemd service",
    keygen: "make a private key and a signing request",
  },
  "With AWS credentials:": {
    provision: "create a thing, its certificate and the agent's config",
    selftest: "prove a deployment with a simulated reading",
    rotate: "replace a thing's certificate with no gap",
    fleet: "list things and devices with their state",
    retire: "remove a thing with its certificates and shadows, or one device",
    get: "print a device's latest state",
    watch: "print a device's telemetry as it arrives",
    history: "print a device's stored telemetry",
    events: "print a device's stored events",
    health: "print a battery's findings and lifetime record, or those of a CSV trace",
    set: "write a point and wait for the outcome",
    dispatch: "charge or discharge batteries for a time, or release them",
    waiting: "list the commands that wait for a device",
    withdraw: "withdraw waiting commands",
    replay: "run the failure queue's messages through their Lambdas again",
  },
  "For the HTTP API:": {
    wallet: "create, list or remove wallets",
    site: "add, list or remove a wallet's sites",
    token: "grant, list or revoke a wallet's tokens",
  },
};
