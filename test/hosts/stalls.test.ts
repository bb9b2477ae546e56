// In a file of its own, since it stalls whatever else runs in the process.

import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { startSentinel } from "../support/topologies.js"
import { outcome, running } from "../support/world.js"
import { onBothReleases } from "./releases.js"

const stall = Effect.sync(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200))

onBothReleases(
  "in an app that stalls",
  {
    *"checks are in flight, behind Sentinel with no live replica"({ storeOn, logs }) {
      const { addresses, replicas } = yield* running(startSentinel)
      yield* Effect.promise(replicas[0].kill)
      const store = yield* storeOn({ sentinels: addresses, name: "main" })
      yield* Effect.sleep("1 second")
      const nextTurn = Effect.promise(() => new Promise(setImmediate))
      for (const id of ["one", "two"]) {
        // The first release had no DPoP.
        const proof = logs ? store.putOnce(id, "1", 60_000) : Effect.void
        const before = [store.status(), outcome(proof), Effect.andThen(nextTurn, stall)]
        expect((yield* Effect.all(before, { concurrency: "unbounded" })).slice(0, 2)).toEqual(["ok", "ok"])
        expect(yield* Effect.andThen(stall, store.status())).toBe("ok")
      }
    }
  },
  // Or else one run's stall can fall into the second for which the other waits out a doubt.
  { concurrent: false }
)
