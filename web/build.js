// Makes the static files in dist: node build.js MODULE
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const PIECE_SIZE = 32768;

/**
 * A plain server does not compress, so the page unpacks these itself.
 * @param {string} name
 * @param {Uint8Array} bytes
 */
function writePacked(name, bytes) {
  writeFileSync(`dist/${name}.bin`, gzipSync(bytes, { level: 9 }));
}

/**
 * Nor does it give part of a file, so the sounds are cut into pieces. The tables are all that is around the samples.
 * @param {Buffer} font
 */
function cutFont(font) {
  const pieces = Array.from({ length: Math.ceil(font.length / PIECE_SIZE) }, (_, index) => index);
  for (const index of pieces) {
    writePacked(`sounds/${String(index)}`, font.subarray(index * PIECE_SIZE, (index + 1) * PIECE_SIZE));
  }
  const samples = font.indexOf("smpl") + 8;
  const samplesEnd = samples + font.readUInt32LE(samples - 4);
  const tables = pieces.filter((index) => index * PIECE_SIZE < samples || (index + 1) * PIECE_SIZE > samplesEnd);
  return { fileSize: font.length, pieceSize: PIECE_SIZE, tables };
}

/**
 * The licences of the packages that have gone into the page.
 * @param {string[]} inputs
 */
function licences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const own = ["../LICENSE", "../assets/LICENSE"];
  const files = [...own, ...[...folders].map((folder) => `${folder}/LICENSE`)];
  return files.map((file) => `${file.replace(/^(\.\.|node_modules)\//, "")}\n\n${readFileSync(file, "utf8")}`).join("\n\n");
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist/sounds", { recursive: true });
writePacked("engine", readFileSync(process.argv[2] ?? ""));
const examples = readdirSync("../sessions").map((name) => [name, readFileSync(`../sessions/${name}`, "utf8")]);
const { metafile } = await build({
  entryPoints: {
    main: "src/main.ts",
    player: "src/threads/player.ts",
    analyst: "src/threads/analyst.ts",
    speaker: "src/threads/speaker.ts",
    style: "src/style.css",
  },
  outdir: "dist",
  bundle: true,
  minify: true,
  metafile: true,
  target: "es2022",
  define: {
    FONT: JSON.stringify(cutFont(readFileSync("../assets/sounds.sf3"))),
    EXAMPLES: JSON.stringify(Object.fromEntries(examples)),
  },
});
copyFileSync("index.html", "dist/index.html");
writeFileSync("dist/licences.txt", licences(Object.keys(metafile.inputs)));
