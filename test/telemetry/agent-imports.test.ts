import { build } from "esbuild";
import { expect, it } from "vitest";

it.each(["memory/follow-poll", "events/detect", "measure/makers"])(
  "%s.ts, which the agent loads, pulls in no package",
  async (name) => {
    const { metafile } = await build({
      entryPoints: [`telemetry/${name}.ts`],
      bundle: true,
      write: false,
      metafile: true,
    });
    expect(Object.keys(metafile.inputs).filter((path) => path.includes("node_modules"))).toEqual([]);
  },
);
