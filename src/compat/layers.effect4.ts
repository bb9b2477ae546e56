// Effect builds a layer once for a whole app, with the services of whichever place comes first.

import * as ConfigProvider from "effect/ConfigProvider"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"

/** Stands for the app that is being built. What a router's `serve` builds is an app of its own, inside the outer one. */
export const currentBuild: Effect.Effect<Layer.MemoMap> = Effect.map(
  Effect.context<never>(),
  (context) => Context.getOrUndefined(context, Layer.CurrentMemoMap) ?? Layer.makeMemoMapUnsafe()
)

const outwardsFrom = (build: object | undefined): ReadonlyArray<object> =>
  build === undefined ? [] : [build, ...outwardsFrom((build as { readonly parent?: object }).parent)]

/** That app, and those that it is built inside, whose layers it shares. */
export const enclosingBuilds: Effect.Effect<ReadonlyArray<object>> = Effect.map(currentBuild, outwardsFrom)

/** Stands for the settings that a layer would read here. */
export const currentSettings: Effect.Effect<object> = ConfigProvider.ConfigProvider

/** The layer's services, which the rest of the app shares. */
export const buildShared = <A, E, R>(
  layer: Layer.Layer<A, E, R>
): Effect.Effect<Context.Context<A>, E, R | Scope.Scope> =>
  Effect.flatMap(Effect.all([currentBuild, Effect.scope]), ([build, scope]) =>
    Effect.map(
      Layer.buildWithMemoMap(layer, build, scope),
      (services) => Context.omit(Layer.CurrentMemoMap)(services) as Context.Context<A>
    )
  )

/** A layer that is built in each place where it stands. Unlike `Layer.fresh`, it stays a part of the app. */
export const layerInEachPlace = <A, E, R>(
  make: Effect.Effect<Context.Context<A>, E, R>
): Layer.Layer<A, E, Exclude<R, Scope.Scope>> =>
  Layer.fromBuild((build, scope) =>
    Scope.provide(Effect.provideService(make, Layer.CurrentMemoMap, build), scope)
  ) as Layer.Layer<A, E, Exclude<R, Scope.Scope>>
