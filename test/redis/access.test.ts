import { describe, expect, inject } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { textOf } from "../support/manual.js"
import { startRedis } from "../support/redis.js"
import { selfSigned } from "../support/redisCertificates.js"
import { at, storeOn, works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { beginMove, startCluster, startSentinel } from "../support/topologies.js"
import { captureLogs, running } from "../support/world.js"

const password = "p@ss/w:rd"

/** The line of a server's settings that makes the user `app`, with these rows of the manual's table. */
const user = (...rows) => {
  const rules = rows.map((row) => new RegExp(`^\\| ${row} +\\| \`(.*)\``, "m").exec(textOf("docs/redis.md"))[1])
  return `user app on >${password} ${rules.join(" ").replaceAll("\\|", "|")}`
}

const asApp = (url) => url.replace("//", `//app:${encodeURIComponent(password)}@`)

/** Each starts servers on which `app` has what the manual lists, and gives the options that lead there. */
const topologies = {
  "a single server": (tls) =>
    Effect.map(
      running(() => startRedis([user("Every topology")], { tls })),
      ({ url }) => ({ options: { url: asApp(url) } })
    ),
  "a database number and the cache": (tls) =>
    Effect.map(
      running(() => startRedis([user("Every topology", "A database other than 0", "The cache")], { tls })),
      ({ address }) => ({ options: { url: `${address}/2`, username: "app", password, cache: true } })
    ),
  Sentinel: (tls) =>
    Effect.map(
      running(() =>
        startSentinel({ tls, config: [user("Every topology")], sentinelConfig: [user("A sentinel's own user")] })
      ),
      ({ sentinels }) => ({
        options: { sentinels: [asApp(sentinels[0].url)], name: "main", username: "app", password }
      })
    ),
  Cluster: (tls) =>
    Effect.map(
      running(() => startCluster({ tls, masters: 2, config: [user("Every topology", "A cluster")] })),
      ({ masters }) => ({ masters, options: { cluster: [asApp(masters[0].url)] } })
    )
}

describe.skipIf(!inject("hasRedis"))("logging in", () => {
  it.live.each(Object.keys(topologies))(
    "on %s, the manual's ACL rules suffice, and TLS trusts the given authority and no other",
    (name) => {
      const logs = captureLogs()
      return Effect.gen(function* () {
        const tls = selfSigned()
        const { options, masters } = yield* topologies[name](tls)
        const store = yield* storeOn({ ...options, caPath: tls.cert })
        yield* works(store)
        if (masters !== undefined) {
          const claims = someClaims()
          yield* beginMove(masters, claims.tokenId)
          yield* store.revoke(claims)
          expect(yield* store.status(claims)).toBe("TokenRevoked")
        }
        expect(logs.lines).toEqual([])

        expect(yield* (yield* storeOn({ ...options, tls: true })).status()).toBe("RevocationUnavailable")
        expect(logs.lines).toEqual([expect.stringMatching(/^ERROR .*set ca_path.*SELF_SIGNED_CERT/)])
      }).pipe(logs.provide)
    }
  )

  it.live("a user without ROLE works as well, and a wrong password is named but not shown", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const redis = yield* running(() => startRedis([`${user("Every topology", "The cache")} -role`]))
      yield* at(redis, "ACL", "SETUSER", "default", "off")
      yield* works(yield* storeOn({ url: asApp(redis.url), cache: true }))
      expect(logs.lines).toEqual([])

      const refused = yield* storeOn({ url: `redis://app:hunter2@${redis.address}` })
      expect(yield* refused.status()).toBe("RevocationUnavailable")
      expect(logs.lines).toEqual([expect.stringMatching(/refused the user name or password/)])
      expect(logs.lines[0]).not.toContain("hunter2")
    }).pipe(logs.provide)
  })

  it.live("a sentinel's user without SENTINEL MASTER still works, with a warning", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const sentinelConfig = [`${user("A sentinel's own user")} -sentinel|master`]
      const { sentinels } = yield* running(() => startSentinel({ sentinelConfig }))
      yield* works(yield* storeOn({ sentinels: [asApp(sentinels[0].url)], name: "main" }))
      expect(logs.lines).toEqual([expect.stringMatching(/^WARN .*SENTINEL MASTER/)])
    }).pipe(logs.provide)
  })
})
