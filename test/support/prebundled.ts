import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"

/** The libraries that consist of many small files. */
const library =
  /(?<=from ")(?:effect|@effect\/(?:platform|platform-node|rpc)|jose|jsonwebtoken|paseto|paseto-ts|smol-toml)(?:\/[\w/-]+)?(?=")/g

const importedIn = (folder, skipped) =>
  readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(".ts") && !skipped.test(file))
    .flatMap((file) => readFileSync(join(folder, file), "utf8").match(library) ?? [])

const esbuildOptions = {
  minifyWhitespace: true,
  sourcemap: false,
  // Vite's own banner declares `createRequire`, and so does msgpackr, which Effect's RPC imports.
  banner: {
    js: 'import { createRequire as requireAt } from "node:module"; const require = requireAt(import.meta.url);'
  }
}

/** Settings under which Vitest bundles those libraries once, which pays where it starts many short processes. */
export const prebundled = (root) => {
  const otherMajor = root.endsWith("effect4/") ? "effect3" : "effect4"
  const include = new Set([
    ...importedIn(join(root, "src"), /\.effect4\.ts$/),
    ...importedIn(join(root, "test"), new RegExp(`^(${otherMajor}|browser|install)|(types|\\.effect4)\\.ts$`))
  ])
  const ssr = { enabled: true, include: [...include], esbuildOptions }
  // Not in node_modules, which the guard check's copies share.
  return { cacheDir: join(root, ".vite"), test: { deps: { optimizer: { ssr } } } }
}
