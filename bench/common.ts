import { generateKeyPairSync, randomUUID } from "node:crypto"
import { Effect, Exit, Layer, Scope } from "effect"
import { TokenIssuer } from "effect-token-auth/issuer"
import { buildSync } from "esbuild"
import { root, start } from "../test/support/process.js"

/** `--quick` only shows that the benchmark runs. Its figures mean nothing. */
export const quick = process.argv.includes("--quick")

export const tokenCount = quick ? 100 : 10_000
export const million = quick ? 2000 : 1_000_000
export const common = { issuer: "https://issuer.example", audience: "api" }

const pem = { publicKeyEncoding: { type: "spki", format: "pem" }, privateKeyEncoding: { type: "pkcs8", format: "pem" } }

export const pemPair = (type, options) => generateKeyPairSync(type, { ...options, ...pem })

/** A layer's service, outside any Effect. */
export const open = async (tag, layer) => {
  const scope = Effect.runSync(Scope.make())
  const context = await Effect.runPromise(Layer.buildWithScope(layer, scope))
  return {
    ...Effect.runSync(Effect.provide(tag, context)),
    close: () => Effect.runPromise(Scope.close(scope, Exit.void))
  }
}

export const claimsFor = (i) => ({
  sub: `user:${i}`,
  jti: randomUUID(),
  roles: ["member"],
  perms: ["read", "write"],
  email: `user${i}@example.com`
})

export const issueTokens = async (options, count = tokenCount, more = {}) => {
  const issuer = await open(TokenIssuer, TokenIssuer.layer({ ...common, ...options, keyId: false }))
  const all = Array.from({ length: count }, (_, i) =>
    issuer.issue({ ...claimsFor(i), ...more }, { expiresIn: "1 day" })
  )
  return Effect.runPromise(Effect.all(all, { concurrency: 16 })).finally(issuer.close)
}

export const percentile = (values, fraction) =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * fraction)]

export const median = (values) => percentile(values, 0.5)

const number = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits })

/** The median, then the first and third quartiles. */
export const spread = (values, digits, unit = "") =>
  `${number(median(values), digits)}${unit} (${number(percentile(values, 0.25), digits)}–${number(percentile(values, 0.75), digits)})`

/** Round by round, so that a slow moment of the machine cancels out. */
export const ratios = (values, baseline, scale = 1) => values.map((value, round) => (scale * value) / baseline[round])

export const table = (head, rows) => ({ head, rows })

let serverFile

/** Without a TypeScript loader it starts in a fraction of the time. The library and all packages stay as they are. */
const compileServer = () => {
  const outdir = `${root}node_modules/.cache/bench`
  buildSync({
    ...{ entryPoints: [`${root}bench/server.ts`], outdir, outExtension: { ".js": ".mjs" }, tsconfigRaw: {} },
    ...{
      bundle: true,
      splitting: true,
      format: "esm",
      platform: "node",
      packages: "external",
      external: [`${root}dist/*`]
    }
  })
  return `${outdir}/server.mjs`
}

/** Starts `server.ts` in a process of its own. */
export const startServer = async (setup) => {
  serverFile ??= compileServer()
  const program = start(process.execPath, [serverFile, JSON.stringify({ common, ...setup })])
  const [, port] = await program.waitFor(/port (\d+)\n/)
  let asked = 0
  /** The microseconds of processor time that all of its threads have used, in the kernel too. */
  const processorTime = async () => {
    program.child.kill("SIGUSR2")
    return Number((await program.waitFor(new RegExp(`time ${++asked}: (\\d+)\\n`)))[1])
  }
  return { port: Number(port), processorTime, stop: program.stop }
}
