import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { type DurationInput, durationMillis, illegalArgument } from "../compat/runtime.js"
import { isOneTimeToken, newOneTimeToken, oneTimeId } from "../formats/tokens/oneTimeToken.js"
import { OneTimeTokenRefused, RevocationUnavailable } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { isSubjectRevokedStrictly, readLatest } from "../sessions/records.js"
import type { SessionStore, StoreEffect } from "../sessions/SessionStore.js"
import { startTime } from "../sessions/startTime.js"
import { quoted } from "../util/text.js"
import { decodeEntry, inputProblem, type OneTimeEntry } from "./entry.js"

export interface OneTimeTokenInput {
  readonly sub: string
  /** From a second to 30 days. */
  readonly expiresIn: DurationInput
  /** Up to 4,096 bytes of JSON. The store holds it in the clear, and the token does not hold it. */
  readonly data?: unknown
}

export interface OneTimeTokenContent {
  readonly sub: string
  readonly data: unknown
}

type Answer<A> = Effect.Effect<A, OneTimeTokenRefused | RevocationUnavailable>

export interface OneTimeTokensService {
  /** The token is safe in a URL. Input beyond the limits is a defect. */
  readonly issue: (purpose: string, input: OneTimeTokenInput) => Effect.Effect<string, RevocationUnavailable>
  /** Leaves the token as it is: for the page behind a link, which mail scanners open too. Never act on its answer. */
  readonly peek: (purpose: string, token: string | Redacted.Redacted<string>) => Answer<OneTimeTokenContent>
  /** Uses the token up. Of any number of calls, on any instances, one succeeds. */
  readonly consume: (purpose: string, token: string | Redacted.Redacted<string>) => Answer<OneTimeTokenContent>
}

interface OneTimeServices {
  readonly store: SessionStore
  readonly revocation: RevocationService
  /** Another service's tokens are refused, whatever their purpose is called. */
  readonly service: string
}

interface Found {
  readonly id: string
  readonly text: string
  readonly entry: OneTimeEntry
}

const refuse = (detail: string): Answer<never> => Effect.fail(new OneTimeTokenRefused({ detail }))

const unreadable = Effect.andThen(
  Effect.logError("effect-token-auth: the entry of a one-time token can't be read by this version"),
  Effect.suspend(() => new RevocationUnavailable({ message: "The token could not be read; try again shortly" }))
)

const issue = (
  services: OneTimeServices,
  purpose: string,
  { sub, expiresIn, data }: OneTimeTokenInput
): StoreEffect<string> =>
  Effect.gen(function* () {
    const lifetime = Math.floor(durationMillis(expiresIn) ?? 0)
    const problem = inputProblem(purpose, sub, lifetime, data)
    if (problem !== undefined) return yield* Effect.die(illegalArgument(`Can't issue this one-time token: ${problem}`))
    // A reset link often follows `revokeSubject` within the same millisecond.
    const issuedAt = yield* startTime(services, sub, 1)
    const entry: OneTimeEntry = {
      v: 1,
      service: services.service,
      purpose,
      sub,
      issuedAt,
      expiresAt: issuedAt + lifetime,
      data
    }
    const token = newOneTimeToken()
    yield* services.store.swap(oneTimeId(token), undefined, JSON.stringify(entry), lifetime)
    return token
  })

const find = (services: OneTimeServices, purpose: string, given: string | Redacted.Redacted<string>): Answer<Found> =>
  Effect.gen(function* () {
    const token: unknown = Redacted.isRedacted(given) ? Redacted.value(given) : given
    if (!isOneTimeToken(token)) return yield* refuse("it is not a one-time token")
    const id = oneTimeId(token)
    const text = yield* readLatest(services.store, id)
    if (text === undefined) return yield* refuse("it has been used, has expired or never was")
    const entry = decodeEntry(text) ?? (yield* unreadable)
    if (entry.service !== services.service) return yield* refuse(`it belongs to the service ${quoted(entry.service)}`)
    if (entry.purpose !== purpose) return yield* refuse(`its purpose is ${quoted(entry.purpose)}`)
    if ((yield* Clock.currentTimeMillis) >= entry.expiresAt) return yield* refuse("it has expired")
    if (
      yield* isSubjectRevokedStrictly(services, {
        claims: { sub: entry.sub },
        startedAt: entry.issuedAt,
        endsAt: entry.expiresAt
      })
    )
      return yield* refuse("its subject has been revoked since it was issued")
    return { id, text, entry }
  })

const contentOf = ({ entry: { sub, data } }: Found): OneTimeTokenContent => ({ sub, data })

export const makeOneTimeTokens = (services: OneTimeServices): OneTimeTokensService => ({
  issue: (purpose, input) => issue(services, purpose, input),
  peek: (purpose, token) => Effect.map(find(services, purpose, token), contentOf),
  consume: (purpose, token) =>
    Effect.gen(function* () {
      const found = yield* find(services, purpose, token)
      const removed = yield* services.store.swap(found.id, found.text, undefined, 0)
      return removed === found.text ? contentOf(found) : yield* refuse("another request has just used it")
    })
})
