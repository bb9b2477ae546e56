// npm run soak -- [seconds]. One instance under mixed load, while its key rotates and Redis restarts.
import { randomBytes, randomUUID } from "node:crypto"
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as delay } from "node:timers/promises"
import { encrypt } from "paseto-ts/v4"
import { startInstance } from "./support/process.js"
import { persistEveryWrite, startRedis } from "./support/redis.js"

const seconds = Number(process.argv[2] ?? 600)
const folder = mkdtempSync(join(tmpdir(), "token-auth-soak-"))
const [current, previous] = ["current", "previous"].map((name) => join(folder, name))

const newKey = () => `k4.local.${randomBytes(32).toString("base64url")}`
const put = (path, key) => {
  writeFileSync(`${path}.new`, key)
  renameSync(`${path}.new`, path)
}
const issue = (key, lifetime = 3600) =>
  encrypt(
    key,
    { sub: "user:1", jti: randomUUID(), exp: new Date(Date.now() + lifetime * 1000).toISOString() },
    { addExp: false, addIat: false, validatePayload: false }
  )

let [key, removedKey] = [newKey(), newKey()]
for (const path of [current, previous]) put(path, key)
const redis = await startRedis(persistEveryWrite)
const instance = await startInstance({
  REDIS_URL: redis.url,
  TOKEN_KEY_PATH: `${current},${previous}`,
  TOKEN_RELOAD_INTERVAL: "500ms"
})

const counts = {
  requests: 0,
  200: 0,
  204: 0,
  401: 0,
  503: 0,
  wronglyAccepted: 0,
  wronglyRefused: 0,
  otherStatus: 0,
  rotations: 0,
  restarts: 0
}
const end = Date.now() + seconds * 1000

const ask = async (token, expected, line = "GET /me") => {
  const [method, path] = line.split(" ")
  const { status, body } = await instance.ask(path, token, method)
  counts.requests++
  counts[status in counts ? status : "otherStatus"]++
  if (status < 300 && expected !== "ok") counts.wronglyAccepted++
  if (status === 401 && JSON.parse(body)._tag !== expected) counts.wronglyRefused++
  return status
}

/** Tokens whose revocation was acknowledged, since shortly before the last rotation. */
let revoked = []

const client = async () => {
  while (Date.now() < end) {
    const [signedWith, token] = [key, issue(key)]
    await ask(token, "ok")
    await ask(token, "ok")
    await ask(`${token.slice(0, 60)}${token[60] === "A" ? "B" : "A"}${token.slice(61)}`, "TokenInvalid")
    await ask(issue(key, -1), "TokenExpired")
    await ask(issue(removedKey), "TokenInvalid")
    if ((await ask(token, "ok", "POST /logout")) === 204) {
      await ask(token, "TokenRevoked")
      revoked.push({ token, signedWith })
    }
    if (revoked.length > 0) await ask(revoked[Math.floor(Math.random() * revoked.length)].token, "TokenRevoked")
  }
}

const every = async (period, work) => {
  for (let next = Date.now() + period * 1000; next < end; next += period * 1000) {
    await delay(next - Date.now())
    await work()
  }
}

// The steps of docs/keys.md: list the new key, sign with it, and later drop the old one.
const rotate = async () => {
  const [old, next] = [key, newKey()]
  put(previous, next)
  await delay(2000)
  key = next
  await delay(8000)
  revoked = revoked.filter(({ signedWith }) => signedWith !== old)
  await delay(2000)
  put(current, next)
  await delay(2000)
  removedKey = old
  counts.rotations++
}

const restart = async () => {
  await redis.kill()
  await delay(1000)
  await redis.start()
  counts.restarts++
}

const heaps = []
const sample = async () => heaps.push((await instance.memory()).heapUsed / 1e6)

await Promise.all([every(20, rotate), every(30, restart), every(10, sample), ...Array.from({ length: 16 }, client)])
await Promise.all([instance.stop(), redis.stop()])
rmSync(folder, { recursive: true })

// The cache empties at each rotation, so the heap is a sawtooth, and its peaks are what must stay level.
const third = Math.ceil(heaps.length / 3)
const peaks = [0, 1, 2].map((part) => Math.max(...heaps.slice(part * third, (part + 1) * third)))
console.log(counts, `\nPeak heap in each third: ${peaks.map((peak) => `${peak.toFixed(1)} MB`).join(", ")}`)
const faults = counts.wronglyAccepted + counts.wronglyRefused + counts.otherStatus
process.exitCode = faults === 0 && counts[200] > 0 && Math.max(peaks[1], peaks[2]) - peaks[0] <= 10 ? 0 : 1
