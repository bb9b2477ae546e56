// npm run test:guards -- [name…]. Removes each security check in turn, in a copy, and expects a test to fail.
import { spawnSync } from "node:child_process"
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { root } from "./support/process.js"

/** By the test file that should notice: the check's name, its file in src/, its code, and what replaces that. */
const guards = {
  "verification/formats": [
    [
      "signature, JWT",
      "core/tokens/jwt.ts",
      "? notJwt : badSignature",
      '? notJwt : Buffer.from(token.split(".")[1], "base64url")'
    ],
    ["signature, one spelling", "core/tokens/jwt.ts", "return isCanonical(token)", "return true"],
    ["signature, v4.local", "core/tokens/v4Local.ts", "return authentic ?", "return true ?"],
    ["signature, v4.public", "core/tokens/paseto.ts", "authentic ? message : badSignature", "message"],
    ["signature, implicit assertion", "core/tokens/paseto.ts", "Buffer.from(assertion)", 'Buffer.from("")'],
    ["algorithm, of the key", "core/tokens/TokenFormat.ts", "!key.algorithms.includes(envelope.algorithm)", "false"],
    ["algorithm, PASETO purpose", "core/tokens/paseto.ts", "!token.startsWith(", "false && !token.startsWith("],
    ["typ", "core/tokens/jwt.ts", "typ !== undefined &&", "false &&"],
    ["crit", "core/tokens/jwt.ts", "crit !== undefined", "false"]
  ],
  "verification/claims": [
    ["size", "verification/TokenVerifier.ts", "token.length > maxTokenBytes", "false"],
    ["expiry", "verification/readClaims.ts", "now >= exp.epochMillis", "false"],
    ["expiry, exact", "verification/readClaims.ts", "now >= exp.epochMillis", "now > exp.epochMillis"],
    ["expiry, after the store", "decision.ts", "expired === undefined ?", "true ?"],
    ["not before", "verification/readClaims.ts", "now < startOf(times, tolerance)", "false"],
    ["issuer", "verification/readClaims.ts", "iss === issuer ?", "true ?"],
    ["audience", "verification/readClaims.ts", "audiences === undefined ||", "true ||"],
    ["require", "verification/readClaims.ts", "requirementProblem(payload, settings) ??", ""],
    ["schema", "verification/readClaims.ts", "validateFields(fields)", '{ _tag: "Right", right: fields }']
  ],
  "verification/issuers": [["issuer, another's name", "verification/readClaims.ts", "others.includes(iss)", "false"]],
  "verification/cache": [
    ["expiry, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now >= from"],
    ["not before, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now < until"],
    ["revocation", "decision.ts", "check(claims, scene.clock)", "Effect.void"]
  ],
  "keys/forms": [
    [
      "algorithm, a public key as a secret",
      "core/keys/decodeKeys.ts",
      "bytes.length === 32 ?",
      "bytes.length === 32 || need.algorithms?.some(isHmac) ?"
    ],
    ["key size", "core/keys/decodeKeys.ts", "sizeProblem(found, algorithms, need) ??", ""],
    ["key of an authority", "core/keys/containers.ts", 'label === "CERTIFICATE" && hasCertificate', "false"]
  ],
  "keys/rotation": [
    ["key removed, on a cache hit", "verification/TokenVerifier.ts", "issuer.ring.keys(now) === keys", "true"]
  ],
  "keys/remote": [
    ["keys too old", "keys/remoteKeyRing.ts", "now < trustedUntil", "true"],
    ["audience, for remote keys", "keys/remoteKeyRing.ts", "yield* requireOwnTokens(issuer)", ""],
    ["issuer, in discovery", "core/keys/fetchKeySet.ts", "document.issuer !== issuer", "false"]
  ],
  "settings/settings": [
    ["HTTPS", "core/keys/fetchKeySet.ts", 'protocol === "https:" ||', "true ||"],
    [
      "unknown setting",
      "settings/table.ts",
      "const key = known.get(written)",
      "const key = known.get(written) ?? written"
    ]
  ],
  "transport/http": [
    ["scheme", "core/http/credentials.ts", "!/^bearer /i.test(authorization)", "false"],
    [
      "algorithm, of the settings",
      "core/tokens/jwt.ts",
      "algorithms.find((name) => name === canonicalAlgorithm(alg))",
      "algorithms[0]"
    ],
    ["path", "transport/http.ts", "auth.isPublic(call)", "true"],
    ["path, doubtful", "core/http/publicPaths.ts", "doubtful.test(path)", "false"],
    ["path, bad escape", "core/http/publicPaths.ts", "escaped && percentDecode(path) === undefined", "false"],
    ["path, method", "core/http/publicPaths.ts", "allowed.has(undefined) ||", "allowed.size > 0 ||"],
    [
      "path, under a mount",
      "transport/httpCall.ts",
      "const { originalUrl, source }",
      "const { url: originalUrl, source }"
    ],
    ["path, query before a mount", "transport/http.ts", 'request.url.includes("?")', "false"],
    ["path, query after a mount", "transport/httpCall.ts", "query !== -1 &&", "false &&"],
    ["role or permission", "guards.ts", "holds(claims) ?", "true ?"],
    ["once only, for the same keys", "transport/http.ts", "outer?.auth === auth", "outer !== undefined"]
  ],
  "transport/cookies": [
    ["origin", "decision.ts", "!mayUseCookie(method, headers, allowedOrigins)", "false"],
    ["origin, of an upgrade", "core/http/origin.ts", "headers.upgrade === undefined", "true"],
    ["cookie, planted", "decision.ts", "rival !== undefined", "false"]
  ],
  "transport/rpc": [
    [
      "origin, from an RPC message",
      "transport/rpc.ts",
      "rpcCall(rpc._tag, headers, context)",
      "Object.assign(rpcCall(rpc._tag, headers, context), { headers })"
    ]
  ],
  "transport/grpc": [["path, gRPC", "transport/grpcInterceptor.ts", "path.startsWith(healthService)", "true"]],
  "revocation/memory": [["revocation, kept while live", "revocation/memory.ts", "until <= now", "true"]],
  "revocation/contract": [
    ["revocation, of a subject", "revocation/store.ts", "iat.epochMillis <= subject.before", "false"],
    ["revocation, with no iat", "revocation/store.ts", "iat === undefined || iat.epochMillis", "iat?.epochMillis"]
  ],
  "revocation/redis": [
    ["revocation, store down", "revocation/redis/store.ts", 'onError === "allow" ?', "true ?"],
    ["revocation, unacknowledged", "revocation/redis/store.ts", "(acknowledged) => {", "(_, acknowledged = true) => {"],
    ["revocation, unreadable entry", "revocation/redis/entries.ts", "before: Number.POSITIVE_INFINITY", "before: 0"]
  ],
  "revocation/cache": [
    ["revocation, own write in the cache", "revocation/redis/store.ts", "cache?.invalidate(key)", ""],
    [
      "revocation, cache after a gap",
      "revocation/redis/answerCache.ts",
      "performance.now() >= this.trustedUntil || time === 0",
      "false"
    ]
  ],
  "policy/cedar": [
    ["policy", "decision.ts", "permitted ? accept", "true ? accept"],
    ["policy, failing forbid", "policy/Policy.ts", "set.forbids.has(policyId)", "false"],
    ["policy, every reading", "policy/Policy.ts", "readings.every(", "readings.some("],
    ["policy, unreadable path", "policy/Policy.ts", "all.length > 0 &&", ""],
    ["policy, HEAD", "core/http/routeActions.ts", '["HEAD", "GET"]', '["HEAD"]'],
    ["policy, trusted proxies", "core/http/clientAddress.ts", "trusted.check(address, familyOf(address))", "true"]
  ]
}

const copy = mkdtempSync(join(tmpdir(), "token-auth-guards-"))
process.once("exit", () => rmSync(copy, { recursive: true }))
for (const name of ["src", "test", "package.json", "tsconfig.json", "vitest.config.ts"])
  cpSync(root + name, join(copy, name), { recursive: true })
symlinkSync(`${root}node_modules`, join(copy, "node_modules"))

/** The name of the first test that fails. A file that does not load has none, so a broken edit can't pass for a caught one. */
const firstFailure = (suite) => {
  const report = join(copy, "report.json")
  rmSync(report, { force: true })
  const vitest = [
    `${root}node_modules/vitest/vitest.mjs`,
    "run",
    "--project=main",
    "--bail=1",
    "--reporter=json",
    `--outputFile=${report}`
  ]
  spawnSync(process.execPath, [...vitest, `test/${suite}.test.ts`], { cwd: copy })
  const tests = JSON.parse(readFileSync(report, "utf8")).testResults.flatMap(({ assertionResults }) => assertionResults)
  return tests.find(({ status }) => status === "failed")?.fullName.trim()
}

const wanted = process.argv.slice(2)
let [passed, failed] = [0, 0]
for (const [suite, all] of Object.entries(guards)) {
  const checks = all.filter(([name]) => wanted.length === 0 || wanted.some((start) => name.startsWith(start)))
  if (checks.length > 0 && firstFailure(suite) !== undefined)
    throw new Error(`${suite} fails with every check in place`)
  for (const [name, file, code, replacement] of checks) {
    const path = join(copy, "src", file)
    const original = readFileSync(path, "utf8")
    const places = original.split(code).length - 1
    writeFileSync(path, original.replace(code, replacement))
    const noticedBy = places === 1 ? firstFailure(suite) : undefined
    writeFileSync(path, original)
    if (noticedBy === undefined) failed++
    else passed++
    console.log(
      `${name}: ${noticedBy?.slice(0, 90) ?? (places === 1 ? "NO TEST NOTICES" : `ITS CODE IS IN ${file} ${places} TIMES`)}`
    )
  }
}
console.log(`${passed} passed, ${failed} failed`)
process.exitCode = failed === 0 && passed > 0 ? 0 : 1
