import { Hono } from "hono";
import { etag } from "hono/etag";

/** The text of each file that the build makes of web/. */
export type DashboardFiles = Record<"index.html" | "app.js" | "app.css", string>;

/** Nothing from another origin, and nothing inline. */
export const POLICY = {
  defaultSrc: ["'none'"],
  scriptSrc: ["'self'"],
  styleSrc: ["'self'"],
  imgSrc: ["'self'", "data:"],
  connectSrc: ["'self'"],
  baseUri: ["'none'"],
  formAction: ["'none'"],
  frameAncestors: ["'none'"],
};

/** The files hold no data, so they need no token. */
export function dashboard(files: DashboardFiles): Hono {
  const app = new Hono();
  function serve(path: string, text: string, type: string): void {
    const headers = { "Content-Type": `text/${type}; charset=utf-8`, "Cache-Control": "no-cache" };
    app.get(path, etag(), (context) => context.body(text, 200, headers));
  }
  serve("/", files["index.html"], "html");
  serve("/app.js", files["app.js"], "javascript");
  serve("/app.css", files["app.css"], "css");
  return app;
}
