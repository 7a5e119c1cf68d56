import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { DynamoDBClient, type DynamoDBClientConfig } from "@aws-sdk/client-dynamodb";
import { DescribeEndpointCommand, IoTClient } from "@aws-sdk/client-iot";
import { IoTDataPlaneClient } from "@aws-sdk/client-iot-data-plane";
import { DynamoDBDocumentClient } from "@aws-sdk/lib-dynamodb";
import { once } from "../../common/once.js";
import { explained, isSilence, statusOf } from "./errors.js";

/** What is left out comes from the environment, as for any AWS SDK client. */
export type AwsOptions = Pick<DynamoDBClientConfig, "region" | "credentials" | "profile"> & {
  endpoint?: string;
};

type Middleware = <Args, Output>(
  next: (args: Args) => Promise<Output>,
  context: { commandName?: string },
) => (args: Args) => Promise<Output>;

interface SdkClient {
  middlewareStack: { add(middleware: Middleware, options: { step: "initialize" | "deserialize" }): void };
}

const explainErrors: Middleware = (next, context) => (args) =>
  next(args).catch((error: unknown) => {
    throw explained(error, (context.commandName ?? "a call").replace(/Command$/, ""));
  });

/** Silence is tried again once, for a socket that died while idle. The SDK does not retry a plain error. */
const giveUpOnSilence: Middleware = (next) => {
  let silences = 0;
  return (args) =>
    next(args).catch((error: unknown) => {
      throw isSilence(error) && ++silences > 1 ? new Error("it timed out") : error;
    });
};

/** Lambda and NAT gateways drop idle connections all together, so a retry must not take the next from the pool. */
const emptyPoolsOnLoss =
  (agents: HttpAgent[]): Middleware =>
  (next) =>
  (args) =>
    next(args).catch((error: unknown) => {
      if (statusOf(error) === undefined)
        for (const socket of agents.flatMap(({ freeSockets }) => Object.values(freeSockets)).flat())
          socket?.destroy();
      throw error;
    });

/** The SDK clients. None waits without limit, and each throws only `SunbridgeError`. */
export class Aws {
  readonly iot: IoTClient;
  readonly documents: DynamoDBDocumentClient;

  constructor(private readonly options: AwsOptions = {}) {
    this.iot = this.client(IoTClient);
    this.documents = DynamoDBDocumentClient.from(this.client(DynamoDBClient), {
      marshallOptions: { removeUndefinedValues: true },
    });
  }

  client<Client extends SdkClient>(
    Kind: new (config: object) => Client,
    config: object = {},
    keepAlive = true,
  ): Client {
    const pooling = { keepAlive, maxSockets: 50 };
    const agents = { httpAgent: new HttpAgent(pooling), httpsAgent: new HttpsAgent(pooling) };
    const requestHandler = {
      connectionTimeout: 3000,
      requestTimeout: 4000,
      throwOnRequestTimeout: true,
      ...agents,
    };
    const client = new Kind({ requestHandler, ...this.options, ...config });
    client.middlewareStack.add(explainErrors, { step: "initialize" });
    client.middlewareStack.add(giveUpOnSilence, { step: "deserialize" });
    client.middlewareStack.add(emptyPoolsOnLoss(Object.values(agents)), { step: "deserialize" });
    return client;
  }

  /** The account's IoT data endpoint, as host or host:port. */
  readonly dataEndpoint = once(async (): Promise<string> => {
    const described = await this.iot.send(new DescribeEndpointCommand({ endpointType: "iot:Data-ATS" }));
    return String(described.endpointAddress);
  });

  readonly data = once(() => this.dataClient(5));

  /**
   * For a request that must not be sent again when its answer is lost. Each gets a new connection, since a loss on
   * a stale one cannot be told from a lost answer.
   */
  readonly dataWithoutRetries = once(() => this.dataClient(1));

  private async dataClient(maxAttempts: number): Promise<IoTDataPlaneClient> {
    const described = `https://${await this.dataEndpoint()}`;
    // `Endpoint` is the one that the user configured, such as AWS_ENDPOINT_URL.
    const endpointProvider = ({ Endpoint }: { Endpoint?: string }): { url: URL } => ({
      url: new URL(Endpoint ?? described),
    });
    return this.client(IoTDataPlaneClient, { endpointProvider, maxAttempts }, maxAttempts > 1);
  }
}
