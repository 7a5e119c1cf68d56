import fc from "fast-check";

fc.configureGlobal({ seed: Number(process.env.SUNBRIDGE_SEED ?? 802) });
