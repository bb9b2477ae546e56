import { setTimeout as delay } from "node:timers/promises"
import { expect, it, onTestFinished } from "vitest"
import { startPostgres } from "../support/postgres.js"
import { startScript } from "../support/process.js"
import { randomFrom } from "../support/random.js"
import { until } from "../support/redis.js"
import { grant, post } from "../support/sessions.js"
import { localPaserk, secret } from "../support/tokens.js"
import { folder } from "../support/world.js"

const seed = Number(process.env.FUZZ_SEED ?? 1)

const startInstance = async (store) => {
  const env = {
    TOKEN_KEY: localPaserk(secret),
    TOKEN_ISSUER: "test",
    TOKEN_EXCLUDE_PATHS: "/login",
    TOKEN_SESSION_GRACE: "10m",
    ...store
  }
  const program = startScript("test/support/sessionInstance.ts", [], { env })
  onTestFinished(program.stop)
  const [, url] = await program.waitFor(/Listening on (\S+)\n/)
  return Object.assign(program, { url })
}

const ownPostgres = async () => {
  const postgres = await startPostgres()
  onTestFinished(postgres.stop)
  return postgres
}

const statusOf = async ({ url }, tokens) => {
  const response = await fetch(`${url}/me`, { headers: { authorization: `Bearer ${tokens.access_token}` } })
  await response.arrayBuffer()
  return response.status
}

const logIn = ({ url }, sub = "user:1") => post(`${url}/login`, undefined, { "x-native": "1", "x-sub": sub })

it.each(["one file", "one Postgres"])(
  "two processes on %s lose nothing that they acknowledged, however they are killed",
  async (name) => {
    const [random, postgres] = [randomFrom(seed), name.includes("Postgres") ? await ownPostgres() : undefined]
    const store = postgres ? { TOKEN_STORE_URL: postgres.url } : { TOKEN_STORE_PATH: folder().path("auth.db") }
    const instances = await Promise.all([0, 1].map(() => startInstance(store)))
    const [alive, ended, counts] = [[], [], { rotations: 0, unanswered: 0 }]
    let going = true

    /** As a client does: the same request again, at either process, until one answers. */
    const acknowledged = async (ask) => {
      for (;;) {
        const answer = await ask(random.pick(instances)).catch(() => undefined)
        if (answer !== undefined && answer.status !== 503) return answer
        counts.unanswered++
        await delay(5)
      }
    }
    const refresh = (tokens) => acknowledged(({ url }) => post(`${url}/auth/refresh`, grant(tokens.refresh_token)))

    const client = async (index) => {
      for (let round = 0; going; round++) {
        let tokens = (await acknowledged((instance) => logIn(instance, `user:${index}.${round}`))).json
        for (let left = random.between(1, 3); left > 0; left--, counts.rotations++) {
          const { status, json } = await refresh(tokens)
          expect(status).toBe(200)
          tokens = json
        }
        if (round % 2 === 0) alive.push(tokens)
        else {
          const { status } = await acknowledged(({ url }) =>
            post(`${url}/auth/logout`, { refresh_token: tokens.refresh_token })
          )
          expect(status).toBe(204)
          ended.push(tokens)
        }
      }
    }

    const restart = async (index) => {
      await instances[index].stop()
      instances[index] = await startInstance(store)
    }
    const killing = async () => {
      for (let round = 0; round < 8; round++) {
        const before = counts.rotations
        await until(() => counts.rotations > before + 10)
        await delay(random.between(0, 200))
        if (postgres && round % 4 === 3) await postgres.kill().then(postgres.start)
        else await restart(random.between(0, 1))
      }
      going = false
    }
    await Promise.all([killing(), ...Array.from({ length: 6 }, (_, index) => client(index))]).finally(() => {
      going = false
    })
    await Promise.all([0, 1].map(restart))

    expect(Math.min(alive.length, ended.length, counts.unanswered)).toBeGreaterThan(10)
    const fateOf = async (tokens) => {
      const access = await acknowledged(async (instance) => ({ status: await statusOf(instance, tokens) }))
      return `${access.status} ${(await refresh(tokens)).status}`
    }
    for (const [all, fate] of [
      [alive, "200 200"],
      [ended, "401 400"]
    ])
      for (let from = 0; from < all.length; from += 10)
        expect(new Set(await Promise.all(all.slice(from, from + 10).map(fateOf)))).toEqual(new Set([fate]))
  }
)

it.each(["killed", "frozen"])(
  "with Postgres %s, requests get 503, the process lives on, and it recovers alone",
  async (fault) => {
    const postgres = await ownPostgres()
    const instance = await startInstance({ TOKEN_STORE_URL: postgres.url })
    await until(async () => (await logIn(instance)).status === 200)
    const tokens = (await logIn(instance)).json
    const [begin, end] =
      fault === "killed"
        ? [postgres.kill, postgres.start]
        : ["SIGSTOP", "SIGCONT"].map((name) => () => postgres.signal(name))

    await begin()
    try {
      // For longer than it takes to give a connection up.
      for (let round = 0; round < 6; round++) {
        const logOut = async () =>
          (await post(`${instance.url}/auth/logout`, { refresh_token: tokens.refresh_token })).status
        const answers = await Promise.all(
          Array.from({ length: 10 }, () => [statusOf(instance, tokens), logOut()]).flat()
        )
        expect(new Set(answers)).toEqual(new Set([503]))
      }
    } finally {
      await end()
    }
    await until(async () => (await statusOf(instance, tokens)) === 200)
    expect([instance.child.exitCode, instance.stderr]).toEqual([null, ""])
    expect(instance.stdout.match(/Postgres is unavailable/g).length).toBeLessThan(5)
    expect(instance.stdout).not.toMatch(/planted|no code/)
  }
)
