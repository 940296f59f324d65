/** Runs every *.test.ts here with Node's test runner. Node 22 reads no TypeScript, so esbuild does. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";

const outdir = mkdtempSync(join(tmpdir(), "dqc-tests-"));
try {
  const options = { bundle: true, platform: "node", sourcemap: "inline", outdir };
  buildSync({ entryPoints: ["js/tests/*.test.ts"], ...options });
  const files = readdirSync(outdir).map((name) => join(outdir, name));
  const flags = [
    "--enable-source-maps",
    "--test",
    "--test-reporter=spec",
    ...process.argv.slice(2),
  ];
  const { status } = spawnSync(process.execPath, [...flags, ...files], { stdio: "inherit" });
  process.exitCode = status ?? 1;
} finally {
  rmSync(outdir, { recursive: true });
}
