import { afterAll, describe } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { bundling, root } from "../support/process.js"
import { bundleRelease } from "../support/releases.js"
import { storeOn, storesOf } from "../support/stores.js"
import { captureLogs } from "../support/world.js"

const first = "929a010"

// Each server listens for our exit, and many run at once.
process.setMaxListeners(0)

/**
 * Runs each set-up on today's code, and on the first release, which had only Effect 3. So each shows something that
 * users had. A set-up is a generator; it gets `storeOn`, and `logs` only from today's code.
 */
export const onBothReleases = (title, setUps, { concurrent = true } = {}) =>
  describe(title, { concurrent }, () => {
    const hasFirst = !root.endsWith("effect4/")
    let bundle
    const firstRelease = Effect.promise(() => {
      bundle ??= bundleRelease(first, "src/index.ts", { external: [...bundling.external, "effect", "@effect/*"] })
      return import(bundle.path)
    })
    afterAll(() => bundle?.remove())

    const run = (setUp, withLogs) => {
      const logs = captureLogs()
      return logs.provide(Effect.gen(() => setUp(withLogs(logs))))
    }
    for (const [name, setUp] of Object.entries(setUps)) {
      it.live(`${name}, today`, () => run(setUp, (logs) => ({ storeOn, logs })))
      if (hasFirst)
        it.live(`${name}, on ${first}`, () =>
          Effect.flatMap(firstRelease, (release) => run(setUp, () => ({ storeOn: storesOf(release) })))
        )
    }
  })
