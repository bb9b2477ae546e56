// Effect builds a layer once for a whole app, with the services of whichever place comes first.

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { memoBy } from "../util/memoBy.js"

/** Stands for the app that is being built. */
export const currentBuild: Effect.Effect<Layer.MemoMap> = Layer.CurrentMemoMap

/** That app, and those that it is built inside. Here none shares its layers with another. */
export const enclosingBuilds: Effect.Effect<ReadonlyArray<object>> = Effect.map(currentBuild, (build) => [build])

/** Stands for the settings that a layer would read here. */
export const currentSettings: Effect.Effect<object> = Effect.configProviderWith(Effect.succeed)

/** The layer's services, which the rest of the app shares. */
export const buildShared = <A, E, R>(
  layer: Layer.Layer<A, E, R>
): Effect.Effect<Context.Context<A>, E, R | Scope.Scope> =>
  Effect.flatMap(Effect.all([currentBuild, Effect.scope]), ([build, scope]) =>
    Layer.buildWithMemoMap(layer, build, scope)
  )

/** A layer that is built in each place where it stands. Unlike `Layer.fresh`, it stays a part of the app. */
export const layerInEachPlace = <A, E, R>(
  make: Effect.Effect<Context.Context<A>, E, R>
): Layer.Layer<A, E, Exclude<R, Scope.Scope>> => {
  // `provideMerge` asks for its layer twice, in one fiber and one context.
  const layerAt = memoBy(() => Layer.scopedContext(make))
  return Layer.fresh(
    // `suspend` calls this just before `fresh` hides the app's memo map.
    Layer.suspend(() => {
      const fiber = Option.getOrThrow(Fiber.getCurrentFiber())
      const build = Context.get(fiber.currentContext, Layer.CurrentMemoMap)
      const layer = layerAt([fiber.currentContext, fiber])
      return Layer.scopedContext(Effect.flatMap(Effect.scope, (scope) => Layer.buildWithMemoMap(layer, build, scope)))
    })
  ) as Layer.Layer<A, E, Exclude<R, Scope.Scope>>
}
