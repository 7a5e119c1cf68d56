import { type Command, Option } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { examples, tell } from "../output.js";
import { provision, type ProvisionOptions } from "../things/provision.js";

export function define(command: Command): void {
  command
    .argument("<thing>", "a name for the controller")
    .option("--source <url>", "where the agent finds the battery or meter")
    .addOption(
      new Option("--modbus <url>", "the same, written as a 0.1.0 agent needs it").conflicts("source"),
    )
    .requiredOption("--out <folder>", "where to write the key, the certificate and agent.yaml")
    .option("--csr <file>", "a signing request made on the controller, which keeps its key")
    .addHelpText(
      "after",
      examples(
        'provision garage --source "tcp://192.0.2.10:502?unit=1" --out garage',
        'provision garage --source "rtu:///dev/ttyUSB0?baud=9600&unit=1" --out garage --csr garage.csr',
      ),
    )
    .action(async (thing: string, options: ProvisionOptions) => {
      const done = await provision(new Aws(), thing, { ...options, ca: process.env.SUNBRIDGE_CA });
      tell(`${thing} is provisioned, with the certificate ${done.cert}.`);
      if (done.keptConfig)
        tell(`${done.config} was already there and is unchanged; edit it to change a device.`);
      if (done.otherCertificates > 0) {
        const revoke = `sunbridge rotate ${thing} --out ${options.out} --revoke-old`;
        tell(
          `Other certificates are valid for it too (${done.otherCertificates}). To revoke them: ${revoke}`,
        );
      }
      const key = options.csr === undefined ? "" : `, put its key in it as ${thing}.key,`;
      tell(`Copy the folder to the controller${key} and run: sunbridge agent --config ${done.config}`);
    });
}
