// node bundle.js NAME FOLDER: bundles src/NAME.ts into NAME.js and NAME.css, and writes
// NAME.js.hash, by which a page's Content-Security-Policy lets that script run and no other.
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { argv } from "node:process";
import { build } from "esbuild";

const [name, folder] = argv.slice(2);
const packages = { page: ["uplot"], live: ["uplot", "three"], setup: ["three"] }[name];
const licence = (item) =>
  `/* Includes ${item}.\n${readFileSync(`node_modules/${item}/LICENSE`, "utf8").replaceAll("\r", "")}*/`;
await build({
  entryPoints: [`src/${name}.ts`],
  outdir: folder,
  bundle: true,
  minify: true,
  target: "es2020",
  banner: { js: packages.map(licence).join("\n") },
  logLevel: "warning",
});

const script = `${folder}/${name}.js`;
const hash = createHash("sha256").update(readFileSync(script)).digest("base64");
writeFileSync(`${script}.hash`, `sha256-${hash}`);
