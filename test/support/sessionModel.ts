import { randomUUID } from "node:crypto"
import { Revocation } from "effect-token-auth"
import fc from "fast-check"
import { expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { faulty, instanceOn } from "./faultyStore.js"
import { at } from "./sessions.js"
import { quietly } from "./world.js"

const settings = { accessLifetime: 20_000, idleLifetime: 50_000, maxLifetime: 120_000, grace: 5000, maxPerSubject: 3 }
const services = ["shop", "office"]

const weighted = (weight, name, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...parts) })
const [which, sub] = [fc.nat(5), fc.nat(1)]
const isAtOther = fc.constantFrom(false, false, false, false, true)
const outage = fc.record({ after: fc.nat(3), lost: fc.boolean(), lasts: fc.constantFrom(1, 5001, 30_000) })

const steps = fc.array(
  fc.oneof(
    weighted(4, "start", sub, fc.constantFrom("shop", "shop", "office")),
    weighted(10, "refresh", which, fc.constant(0), isAtOther),
    weighted(5, "refresh", which, fc.constantFrom(1, 1, 1, 2, 3), isAtOther),
    weighted(1, "refreshWithDisplaced", which),
    weighted(4, "refreshInOutage", which, fc.constantFrom(0, 0, 1), outage),
    weighted(1, "end", which, isAtOther),
    weighted(1, "endAll", sub, which, fc.constantFrom(...services)),
    weighted(1, "revokeSubject", sub),
    weighted(7, "wait", fc.constantFrom(1, 4997, 4998, 4999, 19_999, 30_000, 49_998))
  ),
  { minLength: 15, maxLength: 45 }
)

/** Steps, and whether `late_retry` is on. */
export const histories = fc.tuple(steps, fc.boolean())

/** Takes the steps on these stores, which need not be empty, and holds each outcome to a model's. */
export const agreesWithModel = (sessionStore, revocation, [sequence, lateRetry]) =>
  Effect.gen(function* () {
    const [store, subjects] = [faulty(sessionStore), [randomUUID(), randomUUID()]]
    const open = (issuer) =>
      instanceOn(store, { ...settings, lateRetry }, Layer.succeed(Revocation, revocation), { issuer })
    const instances = { shop: yield* open("shop"), office: yield* open("office") }
    let now = Date.now()
    // The model: a session is its service, its refresh tokens in order, its access tokens, two times and some flags.
    const model = []
    const pick = (index) => model.at(-1 - (index % model.length))
    const serviceOf = (one, isOther) => instances[isOther ? services.find((name) => name !== one.service) : one.service]
    const isOpen = (one) =>
      !one.ended && now < Math.min(one.usedAt + settings.idleLifetime, one.startedAt + settings.maxLifetime)
    const ofSubject = (name, owner) => model.filter((one) => one.sub === name && one.service === (owner ?? one.service))
    const keep = (one, { accessToken }) =>
      one.access.push({
        accessToken,
        exp: Math.min(now + settings.accessLifetime, one.startedAt + settings.maxLifetime)
      })

    /** What the token that is `age` rotations old should get. */
    const dueTo = (one, age) => {
      if (!isOpen(one) || one.revoked || age > 1) return "refusal"
      // A rotation that nobody was told of has left the client's token as good as it was.
      if (age === 0 || one.isLateRotationUntold)
        return age === 0 && one.isLateRotationUntold ? "refusal" : "a new token"
      if (one.isGraceUnbegun) return "the same, late"
      if (now - one.usedAt < settings.grace) return "the same"
      if (one.wasTurnedAway) return "the same, late"
      return lateRetry ? "a new token" : "refusal"
    }

    const take = (one, age, tokens) => {
      const due = dueTo(one, age)
      expect([due === "refusal", one.chain.indexOf(tokens.refreshToken)]).toEqual([
        false,
        due === "a new token" ? -1 : one.chain.length - 1
      ])
      if (due === "a new token" && age === 1) one.displaced = one.chain.pop()
      if (due === "a new token") one.chain.push(tokens.refreshToken)
      if (due !== "the same") one.usedAt = now
      Object.assign(one, {
        wasTurnedAway: false,
        isGraceUnbegun: false,
        isLateRotationUntold: false,
        isRotationUntold: false
      })
      keep(one, tokens)
    }

    /** After an untold rotation, the client's tokens are each one older in the store than it knows. */
    const ageOf = (one, back) => (one.isRotationUntold ? 0 : Math.min(back, one.chain.length - 1))

    const actions = {
      *start(who, owner) {
        const name = subjects[who]
        const others = ofSubject(name, owner)
          .filter(isOpen)
          .toSorted((a, b) => b.usedAt - a.usedAt)
        for (const one of others.slice(settings.maxPerSubject - 1)) one.ended = true
        const tokens = yield* instances[owner].start({ sub: name })
        model.push({
          sub: name,
          service: owner,
          id: tokens.sessionId,
          chain: [tokens.refreshToken],
          access: [],
          startedAt: now,
          usedAt: now
        })
        keep(model.at(-1), tokens)
      },
      *refresh(index, back, isOther) {
        const one = pick(index)
        const age = ageOf(one, back)
        const [s, refreshToken] = [serviceOf(one, isOther), one.chain.at(-1 - age)]
        if (!isOther && dueTo(one, age) !== "refusal") return take(one, age, yield* s.refresh(refreshToken))
        expect(yield* s.tryRefresh({ refreshToken })).toBe("RefreshRefused")
        one.ended ||= !isOther
      },
      *refreshWithDisplaced(index) {
        const one = pick(index)
        if (one.displaced === undefined) return
        expect(yield* serviceOf(one).tryRefresh({ refreshToken: one.displaced })).toBe("RefreshRefused")
        one.ended = true
      },
      *refreshInOutage(index, back, { after, lost, lasts }) {
        const one = pick(index)
        const age = ageOf(one, back)
        const due = dueTo(one, age)
        if (due === "refusal") return
        const entry = () => Effect.map(store.read([one.id]), ([text]) => JSON.parse(text))
        const before = yield* entry()
        store.freeze(after)
        const exit = yield* Effect.exit(serviceOf(one).refresh(one.chain.at(-1 - age)))
        yield* store.thaw({ lost })
        // Which of the writes were made is the store's choice, so the model asks it that, and nothing else.
        const { rotations, previous } = yield* entry()
        if (exit._tag === "Success") {
          const { usedAt } = one
          take(one, age, exit.value)
          one.isGraceUnbegun = previous.unanswered === true
          if (rotations === before.rotations) one.usedAt = Math.max((yield* entry()).usedAt, usedAt)
        } else if (rotations > before.rotations) {
          Object.assign(one, { usedAt: now, [age === 0 ? "isRotationUntold" : "isLateRotationUntold"]: true })
        } else one.wasTurnedAway ||= age === 1 && now - one.usedAt < settings.grace
        now += lasts
      },
      *end(index, isOther) {
        yield* serviceOf(pick(index), isOther).end(pick(index).id)
        pick(index).ended ||= !isOther
      },
      *endAll(who, index, owner) {
        const name = subjects[who]
        yield* instances[owner].endAll(name, { except: pick(index).id })
        for (const one of ofSubject(name, owner)) one.ended ||= one !== pick(index)
      },
      *revokeSubject(who) {
        const name = subjects[who]
        yield* revocation.revokeSubject(name)
        for (const one of ofSubject(name)) one.revoked = true
      }
    }

    function* compare() {
      for (const one of model) {
        // Only the latest sixteen rotations, of which one may be untold, are promised to keep their tokens.
        for (const token of one.ended || one.revoked ? one.access : one.access.slice(-15)) {
          const expected = now >= token.exp ? "TokenExpired" : one.ended || one.revoked ? "TokenRevoked" : "ok"
          expect(yield* serviceOf(one).access(token)).toBe(expected)
        }
      }
      for (const [name, owner] of subjects.flatMap((name) => services.map((owner) => [name, owner]))) {
        const open = ofSubject(name, owner).filter((one) => isOpen(one) && !one.revoked)
        expect(yield* instances[owner].ids(name)).toEqual(
          open.toSorted((a, b) => b.usedAt - a.usedAt).map(({ id }) => id)
        )
      }
    }

    for (const [name, ...values] of [["start", 0, services[0]], ...sequence]) {
      now += name === "wait" ? values[0] : 1
      if (name !== "wait") yield* at(now)(Effect.gen(() => actions[name](...values)))
      yield* at(now)(Effect.gen(compare))
    }
  }).pipe(quietly)
