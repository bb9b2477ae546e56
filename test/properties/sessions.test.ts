import { RevocationMemory } from "effect-token-auth"
import fc from "fast-check"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { property } from "../support/properties.js"
import { at, openSessions, sessionLayers } from "../support/sessions.js"
import { quietly } from "../support/world.js"

const settings = { accessLifetime: 20_000, idleLifetime: 50_000, maxLifetime: 120_000, grace: 5000, maxPerSubject: 3 }
const subjects = ["user:a", "user:b"]

const weighted = (weight, name, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...parts) })
const [which, sub] = [fc.nat(5), fc.constantFrom(...subjects)]

const steps = fc.array(
  fc.oneof(
    weighted(4, "start", sub),
    weighted(10, "refresh", which, fc.constant(0)),
    weighted(4, "refresh", which, fc.constantFrom(1, 1, 2, 3)),
    weighted(1, "end", which),
    weighted(1, "endAll", sub, which),
    weighted(1, "revokeSubject", sub),
    weighted(7, "wait", fc.constantFrom(1, 4997, 4998, 4999, 19_999, 30_000, 49_998))
  ),
  { minLength: 15, maxLength: 45 }
)

property("sessions agree with a model on any sequence of steps", steps, 150, (sequence) =>
  Effect.gen(function* () {
    const s = yield* openSessions(sessionLayers(RevocationMemory, settings))
    let now = Date.now()
    // The model: a session is its refresh tokens in order, its access tokens, two times and two flags.
    const model = []
    const pick = (index) => model.at(-1 - (index % model.length))
    const isOpen = (one) =>
      !one.ended && now < Math.min(one.usedAt + settings.idleLifetime, one.startedAt + settings.maxLifetime)
    const ofSubject = (name) => model.filter((one) => one.sub === name)
    const keep = (one, { accessToken }) =>
      one.access.push({
        accessToken,
        exp: Math.min(now + settings.accessLifetime, one.startedAt + settings.maxLifetime)
      })

    const actions = {
      *start(name) {
        const others = ofSubject(name)
          .filter(isOpen)
          .toSorted((a, b) => b.usedAt - a.usedAt)
        for (const one of others.slice(settings.maxPerSubject - 1)) one.ended = true
        const tokens = yield* s.start({ sub: name })
        model.push({
          sub: name,
          id: tokens.sessionId,
          chain: [tokens.refreshToken],
          access: [],
          startedAt: now,
          usedAt: now
        })
        keep(model.at(-1), tokens)
      },
      *refresh(index, back) {
        const one = pick(index)
        const age = Math.min(back, one.chain.length - 1)
        const refreshToken = one.chain.at(-1 - age)
        if (!isOpen(one) || one.revoked || age > 1 || (age === 1 && now - one.usedAt >= settings.grace)) {
          expect(yield* s.tryRefresh({ refreshToken })).toBe("RefreshRefused")
          one.ended = true
          return
        }
        const tokens = yield* s.refresh(refreshToken)
        expect(one.chain.indexOf(tokens.refreshToken)).toBe(age === 1 ? one.chain.length - 1 : -1)
        if (age === 0) Object.assign(one, { usedAt: now, chain: [...one.chain, tokens.refreshToken] })
        keep(one, tokens)
      },
      *end(index) {
        yield* s.end(pick(index).id)
        pick(index).ended = true
      },
      *endAll(name, index) {
        yield* s.endAll(name, { except: pick(index).id })
        for (const one of ofSubject(name)) one.ended ||= one !== pick(index)
      },
      *revokeSubject(name) {
        yield* s.revocation.revokeSubject(name)
        for (const one of ofSubject(name)) one.revoked = true
      }
    }

    function* compare() {
      for (const one of model) {
        // Only the latest sixteen rotations are promised to keep their tokens.
        for (const token of one.ended || one.revoked ? one.access : one.access.slice(-16)) {
          const expected = now >= token.exp ? "TokenExpired" : one.ended || one.revoked ? "TokenRevoked" : "ok"
          expect(yield* s.access(token)).toBe(expected)
        }
      }
      for (const name of subjects) {
        const open = ofSubject(name).filter((one) => isOpen(one) && !one.revoked)
        expect(yield* s.ids(name)).toEqual(open.toSorted((a, b) => b.usedAt - a.usedAt).map(({ id }) => id))
      }
    }

    for (const [name, ...values] of [["start", subjects[0]], ...sequence]) {
      now += name === "wait" ? values[0] : 1
      if (name !== "wait") yield* at(now)(Effect.gen(() => actions[name](...values)))
      yield* at(now)(Effect.gen(compare))
    }
  }).pipe(quietly)
)
