import { truncateSync } from "node:fs"
import { expect } from "vitest"
import { Effect } from "./effect/core.js"
import { commandLine } from "./support/cli.js"
import { it } from "./support/it.js"
import { keyProvider } from "./support/provider.js"
import { jwt, secret } from "./support/tokens.js"
import { folder } from "./support/world.js"

const cli = commandLine()

// The heap has a cap, but buffers lie outside it. So the process also reports its peak size as it exits.
// On Linux, `maxRSS` would count the size of the process that started it.
const peakReport = `data:text/javascript,${encodeURIComponent(`
  import { readFileSync } from "node:fs"
  const peak = () =>
    process.platform === "linux" ? /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status"))[1] : process.resourceUsage().maxRSS
  process.on("exit", () => console.error(peak()))`)}`

const capped = async (files, line, options) => {
  const { path } = folder({
    k: secret,
    "config.toml": '[token]\nformat = "jwt"\nalgorithm = "HS256"\nkey_path = "k"',
    ...files
  })
  if (options?.huge) truncateSync(path(options.huge), 2 ** 30)
  const { status, stdout, stderr } = await cli(path(), line.split(" "), {
    ...options,
    node: ["--max-old-space-size=64", "--import", peakReport]
  })
  expect(Number(stderr.trim().split("\n").at(-1))).toBeLessThan(300 * 1024)
  return `${status} ${stdout}${stderr}`
}

const withPolicies = { env: { CEDAR_POLICIES_PATH: "p" } }
const nested = (depth) => jwt(`{"sub":"a","exp":9999999999,"deep":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}`)
const permit = "permit (principal, action, resource);\n"

it("a token of max_token_bytes passes, and one byte more does not", async () => {
  const token = jwt()
  const under = (bytes) => capped({}, `inspect ${token}`, { env: { TOKEN_MAX_TOKEN_BYTES: String(bytes) } })
  expect([await under(token.length), await under(token.length - 1)]).toEqual([
    expect.stringMatching(/^0 /),
    expect.stringMatching(/^1 .*too-large/)
  ])
})

it.each([
  ["a token of 200 MB", {}, "inspect", () => ({ input: Buffer.alloc(2e8, "a") }), /^1 .*too-large.*32768/],
  ["claims 64 deep", {}, "inspect", () => ({ input: nested(64) }), /^0 Accepted/],
  ["claims 65 deep", {}, "inspect", () => ({ input: nested(65) }), /^1 .*more than 64 deep/],
  ["claims 12,000 deep", {}, "inspect", () => ({ input: nested(12_000) }), /^1 .*more than 64 deep/],
  ["a key file of 1 GiB", {}, "check", () => ({ huge: "k" }), /^3 .*k, which is larger than the limit of 1 MiB/s],
  [
    "a key file that never ends",
    {},
    "check",
    () => ({ env: { TOKEN_KEY_PATH: "/dev/zero" } }),
    /^3 .*not a regular file/s
  ],
  [
    "a settings file of 1 GiB",
    {},
    "check",
    () => ({ huge: "config.toml" }),
    /^3 .*config\.toml is larger than the limit of 1 MiB/
  ],
  [
    "settings nested 100,000 deep",
    { "config.toml": `a = ${"[".repeat(100_000)}` },
    "check",
    () => ({}),
    /^3 .*not valid TOML/
  ],
  [
    "a policy file of 1 GiB",
    { p: "" },
    "check",
    () => ({ ...withPolicies, huge: "p" }),
    /^3 .*p, which is larger than the limit of 1 MiB/s
  ],
  [
    "a policy folder over 1 MiB",
    { "p/a.cedar": permit.padEnd(6e5), "p/b.cedar": permit.padEnd(6e5) },
    "check",
    () => withPolicies,
    /^3 .*1 MiB of policies/s
  ],
  [
    "a policy nested 100,000 deep",
    { p: `permit (principal, action, resource) when { ${"(".repeat(1e5)}true${")".repeat(1e5)} };` },
    "check",
    () => withPolicies,
    /^3 .*nested/s
  ]
])("%s, under a memory cap", async (_, files, line, options, expected) => {
  expect(await capped(files, line, options())).toMatch(expected)
})

it.live("a key set that never ends, under a memory cap", () =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([])
    provider.answer = (response) =>
      response.on("drain", () => response.write(" ".repeat(1 << 16))).write(" ".repeat(1 << 16))
    const files = { "config.toml": `[token]\njwks_url = "${provider.jwksUrl}"\naudience = "a"` }
    expect(yield* Effect.promise(() => capped(files, "check"))).toMatch(/^4 .*more than 1 MiB/s)
  })
)
