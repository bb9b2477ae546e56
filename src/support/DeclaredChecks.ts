import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { currentBuild, enclosingBuilds } from "../compat/layers.js"
import { memoBy } from "../util/memoBy.js"
import { keepIn } from "./keepIn.js"

// `RequiredClaims` and `SessionClaims` are services that nothing asks for in its type, so their layers can stand where
// the service that should enforce them never sees them. Until such a check has been seen, it is unplaced, and each
// service that it may be meant for knows of it: those of its own app, and those that it was built over.

/** A service that enforces checks. */
export interface Enforcer<Check> {
  /** Those that it was built with, in any of its layer's places. */
  readonly given: Array<Check>
  readonly unplaced: Set<UnplacedCheck<Check>>
}

export interface UnplacedCheck<Check> {
  readonly check: Check
  readonly enforcers: Set<Enforcer<Check>>
  readonly app: App<Check>
}

interface App<Check> {
  readonly enforcers: Array<Enforcer<Check>>
  readonly unplaced: Set<UnplacedCheck<Check>>
}

export const makeEnforcer = <Check>(own?: Check): Enforcer<Check> => ({
  given: own === undefined ? [] : [own],
  unplaced: new Set()
})

const link = <Check>(unplaced: UnplacedCheck<Check>, enforcer: Enforcer<Check>): void => {
  unplaced.enforcers.add(enforcer)
  enforcer.unplaced.add(unplaced)
}

/** The checks of one kind, and the services that enforce them. */
export class DeclaredChecks<Check extends object> {
  private readonly enforcers = new WeakMap<object, Enforcer<Check>>()
  private readonly unplaced = new WeakMap<Check, UnplacedCheck<Check>>()
  private readonly appOf = memoBy((): App<Check> => ({ enforcers: [], unplaced: new Set() }))

  register<Service extends object>(service: Service, enforcer: Enforcer<Check>): Service {
    this.enforcers.set(service, enforcer)
    return service
  }

  /** A check that is built over `front` is built over the service behind it. */
  standIn<Front extends object>(front: Front, service: object): Front {
    const enforcer = this.enforcers.get(service)
    return enforcer === undefined ? front : this.register(front, enforcer)
  }

  /** For the check's layer. `over` are the services in its place. */
  declare(check: Check, over: ReadonlyArray<object | undefined>): Effect.Effect<void, never, Scope.Scope> {
    const enter = Effect.map(currentBuild, (build) => {
      const app = this.appOf([build])
      const below = over.flatMap((service) => (service && this.enforcers.get(service)) ?? [])
      const unplaced: UnplacedCheck<Check> = { check, enforcers: new Set(), app }
      this.unplaced.set(check, unplaced)
      app.unplaced.add(unplaced)
      for (const enforcer of [...below, ...app.enforcers]) link(unplaced, enforcer)
    })
    return Effect.acquireRelease(enter, () => Effect.sync(() => this.place(check)))
  }

  /** The check has been seen by something that enforces it. */
  place(check: Check): void {
    const unplaced = this.unplaced.get(check)
    if (unplaced === undefined) return
    this.unplaced.delete(check)
    unplaced.app.unplaced.delete(unplaced)
    for (const enforcer of unplaced.enforcers) enforcer.unplaced.delete(unplaced)
  }

  /** Counts the service as a part of the app that is being built, and of those around it. */
  join(service: object): Effect.Effect<void, never, Scope.Scope> {
    const enforcer = this.enforcers.get(service)
    if (enforcer === undefined) return Effect.void
    const enter = (build: object): Effect.Effect<void, never, Scope.Scope> => {
      const app = this.appOf([build])
      for (const unplaced of app.unplaced) link(unplaced, enforcer)
      return keepIn(app.enforcers, enforcer)
    }
    return Effect.flatMap(enclosingBuilds, (builds) => Effect.forEach(builds, enter, { discard: true }))
  }

  /** The service enforces the check from now on, while the scope lasts. */
  give(service: object, check: Check): Effect.Effect<void, never, Scope.Scope> {
    const enforcer = this.enforcers.get(service)
    return enforcer === undefined ? Effect.void : keepIn(enforcer.given, check)
  }
}
