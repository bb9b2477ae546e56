import { createHash } from "node:crypto"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { buildShared } from "../compat/layers.js"
import { layerEffect, Service } from "../compat/runtime.js"
import { type MemoKey, memoBy } from "../util/memoBy.js"

type Open<A, E> = Effect.Effect<A, E, Scope.Scope>

/** The same for settings that say the same, though each store has read them for itself. */
const keysOf = (settings: object): ReadonlyArray<MemoKey> => {
  const objects: Array<object> = []
  const text = JSON.stringify(settings, function (this: Record<string, unknown>, name, value) {
    const given = this[name]
    if (Redacted.isRedacted(given)) return Redacted.value(given)
    return (name === "client" && given !== undefined) || Effect.isEffect(given) ? objects.push(given as object) : value
  })
  return [...objects, createHash("sha256").update(text).digest("hex")]
}

/** Opens one connection for all stores of an app that have the same settings, for as long as any of their scopes lasts. */
export const sharedBy = <A, E>(id: string): ((settings: object, open: Open<A, E>) => Open<A, E>) => {
  class Opening extends Service<Opening, { readonly open: Open<A, E> }>()(`${id}/Opening`) {}
  class Shared extends Service<Shared, A>()(id) {}
  const layerFor = memoBy(() =>
    layerEffect(
      Shared,
      Effect.flatMap(Opening, ({ open }) => open)
    )
  )
  return (settings, open) =>
    Effect.map(Effect.provideService(buildShared(layerFor(keysOf(settings))), Opening, { open }), Context.get(Shared))
}
