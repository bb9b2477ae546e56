import { execSync } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { createServer } from "node:tls"
import { RevocationRedis } from "effect-token-auth"
import { describe, expect, inject, onTestFinished } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { blocksIn } from "../support/manual.js"
import { startRedis } from "../support/redis.js"
import { fromAuthority, selfSigned } from "../support/redisCertificates.js"
import { storeOn, works } from "../support/stores.js"
import { startCluster, startSentinel } from "../support/topologies.js"
import { captureLogs, folder, quietly, running, startupError } from "../support/world.js"

const byName = ({ port }) => `rediss://localhost:${port}`

it.live.each([
  ["url", (url) => ({ url })],
  ["cluster", (url) => ({ cluster: [url] })],
  ["sentinels", (url) => ({ sentinels: [url], name: "main" })]
])("the host in %s is sent as SNI", ([, options]) =>
  Effect.gen(function* () {
    const [{ cert, key }, names] = [selfSigned("DNS:localhost"), new Set()]
    const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) => {
      names.add(socket.servername)
      socket.destroy()
    })
    onTestFinished(() => void server.close())
    yield* Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening"))
    yield* storeOn({ ...options(byName(server.address())), caPath: cert })
    expect([...names]).toEqual(["localhost"])
  }).pipe(quietly)
)

it.effect("a ca_path without a certificate stops start-up", () =>
  Effect.map(startupError(RevocationRedis({ url: "127.0.0.1:1", caPath: selfSigned().key })), ({ message }) =>
    expect(message).toMatch(/does not hold certificates/)
  )
)

describe.skipIf(!inject("hasRedis"))("with TLS", () => {
  it.live("nodes that are given by IP address may have the certificate of the host in the settings", () =>
    Effect.gen(function* () {
      const tls = fromAuthority("DNS:localhost")
      const { nodes } = yield* running(() => startCluster({ tls, masters: 2 }))
      yield* works(yield* storeOn({ cluster: [byName(nodes[0])], caPath: tls.ca }))
      const { sentinels } = yield* running(() => startSentinel({ tls }))
      yield* works(yield* storeOn({ sentinels: [byName(sentinels[0])], name: "main", caPath: tls.ca }))
    })
  )

  it.live.each([
    ["that is self-signed", selfSigned, () => ({}), /not from a trusted authority; set ca_path/],
    ["from a trusted authority", fromAuthority, ({ ca }) => ({ caPath: ca }), /names another host/]
  ])("a certificate %s, for another host, is refused until the manual's recipe is followed", ([, make, trust, why]) => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const tls = make("DNS:elsewhere.example")
      const redis = yield* running(() => startRedis([], { tls }))
      expect(yield* (yield* storeOn({ url: byName(redis), ...trust(tls) })).status()).toBe("RevocationUnavailable")
      expect(logs.lines).toEqual([expect.stringMatching(why)])

      const [{ path }, [{ code }]] = [folder(), blocksIn("docs/redis.md", "sh")]
      execSync(code.replace("cache.example.com:6380", redis.address), { cwd: path(), stdio: "pipe" })
      yield* works(yield* storeOn({ url: byName(redis), caPath: path("redis.pem") }))
    }).pipe(logs.provide)
  })
})
