import { parseObject } from "../../util/json.js"
import type { SubjectEntry } from "../store.js"

export const tokenKey = (prefix: string, tokenId: string): string => `${prefix}revoked:${tokenId}`

export const subjectKey = (prefix: string, sub: string): string => `${prefix}revoked-sub:${sub}`

/** What both kinds of key start with. */
export const commonPrefix = (prefix: string): string => `${prefix}revoked`

export const encodeSubject = (entry: SubjectEntry): string => JSON.stringify({ v: 1, ...entry })

/** Someone meant to revoke this subject, and we can't tell up to when. */
const unreadable: SubjectEntry = { before: Number.POSITIVE_INFINITY, reason: "unreadable entry", except: undefined }

export const decodeSubject = (value: string): SubjectEntry => {
  const { v, before, reason, except } = parseObject(value) ?? {}
  if (v !== 1 || typeof before !== "number") return unreadable
  return {
    before,
    reason: typeof reason === "string" ? reason : "revoked",
    except: typeof except === "string" ? except : undefined
  }
}

/** Takes the reason and the lifetime in milliseconds. The first reason stays. */
export const putTokenScript = `
local left = redis.call("PTTL", KEYS[1])
if left == -2 then
  redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2])
elseif left >= 0 and left < tonumber(ARGV[2]) then
  redis.call("PEXPIRE", KEYS[1], ARGV[2])
end
return 1`

/**
 * Takes the encoded entry and the lifetime in milliseconds, where -1 is for ever. It merges as the memory store does,
 * and leaves an unreadable value in place, since that revokes more than any entry could.
 */
export const putSubjectScript = `
local left = redis.call("PTTL", KEYS[1])
local value = ARGV[1]
if left ~= -2 then
  local ok, held = pcall(cjson.decode, redis.pcall("GET", KEYS[1]))
  local given = cjson.decode(value)
  if not (ok and type(held) == "table" and held.v == 1 and type(held.before) == "number") then
    value = nil
  elseif held.before > given.before then
    value = nil
    if held.except ~= nil and held.except ~= given.except then
      held.except = nil
      value = cjson.encode(held)
    end
  end
end
if value then redis.call("SET", KEYS[1], value) end
if ARGV[2] == "-1" or left == -1 then
  redis.call("PERSIST", KEYS[1])
else
  redis.call("PEXPIRE", KEYS[1], left > tonumber(ARGV[2]) and string.format("%.0f", left) or ARGV[2])
end
return 1`

export const onceKey = (prefix: string, key: string): string => `${prefix}once:${key}`

/** Takes the value and the lifetime in milliseconds. `SET` with both `NX` and `GET` would need Redis 7. */
export const putOnceScript = `
local found = redis.call("GET", KEYS[1])
if not found then redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2]) end
return found`
