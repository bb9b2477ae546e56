import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { catchStream } from "../compat/client.js"
import { catchError } from "../compat/runtime.js"
import { isObject } from "../util/json.js"
import type { SessionError } from "./errors.js"
import type { Snapshot } from "./Login.js"

export interface Resubscribing {
  <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E | SessionError, R>
  <A, E, R>(work: Stream.Stream<A, E, R>): Stream.Stream<A, E | SessionError, R>
}

interface Renewing {
  /** With an access token that is still good. */
  readonly good: Effect.Effect<Snapshot, SessionError>
  readonly after: (snapshot: Snapshot) => Effect.Effect<Snapshot, SessionError>
}

/** One opening, and how many before it were refused in a row though their token was new. */
interface Opening {
  readonly snapshot: Snapshot
  readonly fruitless: number
  hasYielded?: boolean
}

/** Beyond this a refresh is of no help, as when the work keeps a socket that has an old cookie. */
const maxFruitless = 2

/** A browser drops the cookie when its token expires. */
const isExpiry = (error: unknown): boolean =>
  isObject(error) && (error._tag === "TokenExpired" || error._tag === "TokenMissing")

export const resubscribingWith = ({ good, after }: Renewing): Resubscribing => {
  const first = Effect.map(good, (snapshot): Opening => ({ snapshot, fruitless: 0 }))

  const next = <E>(
    { snapshot, fruitless: before, hasYielded }: Opening,
    error: E
  ): Effect.Effect<Opening, E | SessionError> => {
    const fruitless = !hasYielded && Date.now() < (snapshot.goodUntil ?? snapshot.takenAt + 1000) ? before + 1 : 0
    return isExpiry(error) && fruitless <= maxFruitless
      ? Effect.map(after(snapshot), (renewed) => ({ snapshot: renewed, fruitless }))
      : Effect.fail(error)
  }

  const running = <A, E, R>(work: Effect.Effect<A, E, R>, opening: Opening): Effect.Effect<A, E | SessionError, R> =>
    catchError(work, (error) => Effect.flatMap(next(opening, error), (again) => running(work, again)))

  const streaming = <A, E, R>(work: Stream.Stream<A, E, R>, opening: Opening): Stream.Stream<A, E | SessionError, R> =>
    catchStream(
      Stream.map(work, (item) => {
        opening.hasYielded = true
        return item
      }),
      (error) => Stream.unwrap(Effect.map(next(opening, error), (again) => streaming(work, again)))
    )

  return (<A, E, R>(work: Effect.Effect<A, E, R> | Stream.Stream<A, E, R>) =>
    Effect.isEffect(work)
      ? Effect.flatMap(first, (opening) => running(work as Effect.Effect<A, E, R>, opening))
      : Stream.unwrap(
          Effect.map(first, (opening) => streaming(work as Stream.Stream<A, E, R>, opening))
        )) as Resubscribing
}
