import { randomBytes, randomUUID } from "node:crypto"
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as delay } from "node:timers/promises"
import { encrypt } from "paseto-ts/v4"

/** Each id has one of these hash tags, so that a slot which moves is one in use. */
export const tags = Array.from({ length: 12 }, (_, index) => `{${index}}`)

const newKey = () => `k4.local.${randomBytes(32).toString("base64url")}`

const put = (path, key) => {
  writeFileSync(`${path}.new`, key)
  renameSync(`${path}.new`, path)
}

export const rotatingKeys = () => {
  const folder = mkdtempSync(join(tmpdir(), "token-auth-soak-"))
  const [current, previous] = ["current", "previous"].map((name) => join(folder, name))
  let issued = 0

  const keys = {
    signing: newKey(),
    removed: newKey(),
    /** Keys whose tokens may be refused for that reason alone. */
    leaving: new Set(),
    variables: { TOKEN_KEY_PATH: `${current},${previous}`, TOKEN_RELOAD_INTERVAL: "500ms" },
    issue: ({ key = keys.signing, lifetime = 3600, tag = tags[issued++ % tags.length] } = {}) => {
      const claims = { sub: `user:${tag}`, jti: tag + randomUUID(), exp: new Date(Date.now() + lifetime * 1000) }
      const text = encrypt(key, JSON.stringify(claims), { addExp: false, addIat: false, validatePayload: false })
      return { key, text, jti: claims.jti }
    },
    // The steps of docs/keys.md: list the new key, sign with it, and later drop the old one.
    rotate: async () => {
      const [old, next] = [keys.signing, newKey()]
      put(previous, next)
      await delay(3000)
      keys.signing = next
      await delay(6000)
      keys.leaving.add(old)
      put(current, next)
      await delay(3000)
      keys.removed = old
    },
    stop: () => rmSync(folder, { recursive: true })
  }
  for (const path of [current, previous]) put(path, keys.signing)
  return keys
}
