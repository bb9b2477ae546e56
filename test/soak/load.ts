import { setTimeout as delay } from "node:timers/promises"
import { tags } from "./keys.js"

const forged = (token) => ({
  ...token,
  text: `${token.text.slice(0, 60)}${token.text[60] === "A" ? "B" : "A"}${token.text.slice(61)}`
})

/** Good, forged, expired and revoked tokens, each with the one answer that it may get beside 503. */
export const makeLoad = (instances, keys, store) => {
  const counts = { requests: 0, unavailable: 0, revoked: 0, revokedAsked: 0 }
  const wrongAnswers = []
  /** The latest tokens whose revocation the replicas have. */
  const revoked = []
  let fault = "no fault"

  const ask = async (instance, token, expected, line = "GET /me") => {
    const [method, path] = line.split(" ")
    const { status, body } = await instance.ask(path, token.text, method)
    const answer = status < 300 ? "ok" : status === 401 ? JSON.parse(body)._tag : status
    counts.requests++
    if (status === 503) counts.unavailable++
    else if (answer !== expected && !(answer === "TokenInvalid" && keys.leaving.has(token.key)))
      wrongAnswers.push(`${answer} instead of ${expected}, at "${fault}"`)
    return answer
  }

  const askRevoked = async (token) => {
    const answers = await Promise.all(instances.map((instance) => ask(instance, token, "TokenRevoked")))
    counts.revokedAsked += answers.filter((answer) => answer === "TokenRevoked").length
  }

  const round = async () => {
    const [one, other] = counts.requests % 2 === 0 ? instances : instances.toReversed()
    const token = keys.issue()
    await ask(other, token, "ok")
    await ask(one, forged(token), "TokenInvalid")
    await ask(one, keys.issue({ lifetime: -1 }), "TokenExpired")
    await ask(one, keys.issue({ key: keys.removed }), "TokenInvalid")
    if ((await ask(one, token, "ok", "POST /logout")) !== "ok") await delay(20)
    else if (await store.isReplicated(`token:revoked:${token.jti}`)) {
      revoked[counts.revoked++ % 200] = token
      // An instance with the cache may be behind by a second.
      token.holdsFrom = Date.now() + (store.staleness ?? 0)
      if (store.staleness === undefined) await askRevoked(token)
    }
    const earlier = revoked[Math.floor(Math.random() * revoked.length)]
    if (earlier?.holdsFrom <= Date.now()) await askRevoked(earlier)
  }

  return {
    counts,
    wrongAnswers,
    round,
    during: (name) => {
      fault = name
    },
    /** Whether every instance reads and writes every slot in use. */
    serves: async () => {
      const logOut = (instance, tag) => ask(instance, keys.issue({ tag }), "ok", "POST /logout")
      const answers = await Promise.all(instances.flatMap((instance) => tags.map((tag) => logOut(instance, tag))))
      return answers.every((answer) => answer === "ok")
    }
  }
}
