import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { buildShared, currentSettings, layerInEachPlace } from "../compat/layers.js"
import { layerEffectContext } from "../compat/runtime.js"
import { type MemoKey, memoBy } from "../util/memoBy.js"

/**
 * A layer whose places share its services only as far as they give it the same `inputs`. Effect would give them all the
 * first one's, and with those its keys and its store.
 */
export const layerPerInput = <A, E, R, Needs>(options: {
  readonly inputs: Effect.Effect<ReadonlyArray<MemoKey>, never, Needs>
  readonly make: Effect.Effect<Context.Context<A>, E, R>
  /** Runs among the services of each place. */
  readonly inEachPlace?: (services: Context.Context<A>) => Effect.Effect<void, never, Scope.Scope | NoInfer<Needs>>
}): Layer.Layer<A, E, Exclude<R | Needs, Scope.Scope>> => {
  const { inputs, make, inEachPlace = () => Effect.void } = options
  const layerFor = memoBy(() => layerEffectContext(make))
  return layerInEachPlace(
    Effect.flatMap(inputs, (keys) => Effect.tap(buildShared(layerFor(keys)), inEachPlace))
  ) as Layer.Layer<A, E, Exclude<R | Needs, Scope.Scope>>
}

/** As an input: where a layer's settings come from. Without options they are those of its place. */
export const originOf = (options: unknown): Effect.Effect<MemoKey> =>
  options === undefined ? currentSettings : Effect.succeed("options")
