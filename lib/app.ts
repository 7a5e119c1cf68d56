import { App } from "aws-cdk-lib";
import { propsFromContext } from "./context.js";
import { InvalidOption } from "./props.js";
import { SunbridgeStack } from "./stack.js";

try {
  const app = new App();
  new SunbridgeStack(app, "Sunbridge", propsFromContext(app.node));
} catch (error) {
  if (!(error instanceof InvalidOption)) throw error;
  console.error(error.message);
  process.exit(2);
}
