// Effect builds a layer of the app's own once. If that holds a middleware and stands over two `TokenAuth`s, no code of
// ours runs in its second place. All that shows is a `TokenAuth` which no middleware has. That may be meant, as for
// `authMiddleware` or `authenticate`, so it is a warning.

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { enclosingBuilds } from "../compat/layers.js"
import { makeFork } from "../compat/runtime.js"
import { keepIn } from "../support/keepIn.js"
import { memoBy } from "../util/memoBy.js"

/** The `TokenAuth`s of a build, and of the builds inside it. */
const builtIn = memoBy((): Array<object> => [])
const builtBeside = new WeakMap<object, Array<object>>()
const accountedFor = new WeakSet<object>()

export const noteBuilt = (auth: object): Effect.Effect<void, never, Scope.Scope> =>
  Effect.flatMap(enclosingBuilds, (builds) => {
    builtBeside.set(auth, builtIn(builds.slice(0, 1)))
    return Effect.forEach(builds, (build) => keepIn(builtIn([build]), auth), { discard: true })
  })

const warning = Effect.logWarning(
  "effect-token-auth: the app has a TokenAuth that no middleware's layer was given. That is fine if it is for authMiddleware or authenticate. Otherwise it guards nothing: provide it to its part's middleware, not beside it, and if that is in a layer of your own, which Effect builds once, make that layer anew for each place"
)

/** For a middleware's layer. It gives what to call at each request, by when the app has been built. */
export const watchForIdleAuths = (auth: object): Effect.Effect<() => void> =>
  Effect.map(Effect.all([enclosingBuilds, makeFork<never>()]), ([builds, fork]) => {
    accountedFor.add(auth)
    let apps = [...builds.map((build) => builtIn([build])), builtBeside.get(auth) ?? []]
    return () => {
      if (apps.length === 0) return
      const idle = apps.flat().filter((other) => !accountedFor.has(other))
      apps = []
      for (const other of idle) accountedFor.add(other)
      if (idle.length > 0) fork(warning)
    }
  })
