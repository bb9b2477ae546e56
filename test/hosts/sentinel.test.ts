import { Redis } from "ioredis"
import { Effect } from "../effect/core.js"
import { at, ownClient, works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { startSentinel } from "../support/topologies.js"
import { running } from "../support/world.js"
import { onBothReleases } from "./releases.js"

const clientFor = ({ sentinels }, options) =>
  ownClient(
    () => new Redis({ sentinels: sentinels.map(({ port }) => ({ host: "127.0.0.1", port })), name: "main", ...options })
  )

onBothReleases("behind Sentinel", {
  *"the app's client selects a database, before the store starts or after"({ storeOn }) {
    const setUp = yield* running(() => startSentinel({ replicas: 0 }))
    const client = yield* clientFor(setUp)
    const revokedIn = (db) => {
      const claims = someClaims()
      return Effect.as(at(setUp.master, "-n", db, "SET", `token:revoked:${claims.tokenId}`, "1"), claims)
    }
    const [inThree, inFour] = [yield* revokedIn(3), yield* revokedIn(4)]
    // After a reconnect ioredis selects again, and leaves that command's rejection unhandled if the connection closes.
    const select = client.select.bind(client)
    client.select = (db) => select(db).catch(() => {})
    void client.select(3)
    const store = yield* storeOn({ client })
    yield* store.settlesOn(inThree, "TokenRevoked")
    yield* Effect.promise(() => client.select(4))
    yield* store.settlesOn(inFour, "TokenRevoked")
    yield* at(setUp.master, "CLIENT", "KILL", "TYPE", "normal")
    yield* store.settlesOn(inFour, "TokenRevoked")
  },

  *"the app renews its client's password"({ storeOn }) {
    const setUp = yield* running(() => startSentinel({ replicas: 0, config: ["user app on >one ~* &* +@all"] }))
    const client = yield* clientFor(setUp, { username: "app", password: "one" })
    const store = yield* storeOn({ client })
    yield* works(store)
    client.options.password = "two"
    yield* at(setUp.master, "ACL", "SETUSER", "app", "resetpass", ">two")
    yield* at(setUp.master, "CLIENT", "KILL", "USER", "app")
    yield* store.settlesOn(someClaims(), "ok")
  },

  *"of two nodes with a sentinel each, the replica's goes down"({ storeOn }) {
    const { addresses, replicas, sentinels } = yield* running(() => startSentinel({ sentinels: 2 }))
    const store = yield* storeOn({ sentinels: addresses, name: "main" })
    yield* Effect.promise(() => Promise.all([replicas[0].kill(), sentinels[1].kill()]))
    // Until the other sentinel has long been out of touch.
    for (let second = 0; second < 6; second++) yield* Effect.andThen(Effect.sleep("1 second"), works(store))
  }
})
