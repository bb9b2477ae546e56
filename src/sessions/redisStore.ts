import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import { commandsOn, valueIn } from "../redis/commands.js"
import { accepted } from "../redis/link.js"
import { sharedConnection } from "../redis/sharedConnection.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { keptIn } from "../support/places.js"
import { noAnswer, type SessionStore, type StoreEffect } from "./SessionStore.js"

// Each script has one key, so it works on a cluster, and uses only commands that revocation's ACL user has already.

/** Takes the expected value, the next one and its lifetime. `""` is no entry. */
const swapScript = `
local found = redis.call("GET", KEYS[1])
if (found or "") == ARGV[1] then
  if ARGV[2] == "" then redis.call("PEXPIRE", KEYS[1], 0) else redis.call("SET", KEYS[1], ARGV[2], "PX", ARGV[3]) end
end
return found`

/** Takes an id to add or `""`, the least lifetime, and ids to remove. It gives the ids that are left. */
const subjectScript = `
local held = cjson.decode(redis.call("GET", KEYS[1]) or '{"v":1,"ids":[]}')
if held.v ~= 1 then return redis.error_reply("UNREADABLE") end
local gone, ids = {}, {}
for index = 3, #ARGV do gone[ARGV[index]] = true end
for _, id in ipairs(held.ids) do
  if not gone[id] then ids[#ids + 1] = id end
end
if ARGV[1] ~= "" then
  ids[#ids + 1] = ARGV[1]
elseif #ids == #held.ids then
  return ids
end
if #ids == 0 then
  redis.call("PEXPIRE", KEYS[1], 0)
else
  local lifetime = math.max(redis.call("PTTL", KEYS[1]), tonumber(ARGV[2]))
  redis.call("SET", KEYS[1], cjson.encode({ v = 1, ids = ids }), "PX", string.format("%.0f", lifetime))
end
return ids`

export const makeRedisSessionStore = (
  settings: RedisSettings
): Effect.Effect<SessionStore, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const connection = yield* sharedConnection(settings)
    const { servers } = connection
    const { ask, evaluate } = commandsOn(connection, noAnswer)
    const sessionKey = (id: string): string => `${settings.prefix}session:${id}`

    const get = async (key: string): Promise<unknown> => accepted((await servers.run(key, [["get", key]]))[0])

    const getAll = async (keys: ReadonlyArray<string>): Promise<ReadonlyArray<unknown>> =>
      servers.sharded || keys.length < 2
        ? Promise.all(keys.map(get))
        : (accepted((await servers.run("", [["mget", ...keys]]))[0]) as ReadonlyArray<unknown>)

    const changeIds = (sub: string, ...values: ReadonlyArray<string | number>): StoreEffect<ReadonlyArray<string>> =>
      Effect.map(
        evaluate(subjectScript, `${settings.prefix}sessions:${sub}`, ...values),
        (ids) => ids as ReadonlyArray<string>
      )

    return keptIn<SessionStore>("Redis", {
      read: (ids) => ask(ids.length, async () => (await getAll(ids.map(sessionKey))).map(valueIn)),
      swap: (id, expected, next, lifetime) =>
        Effect.map(evaluate(swapScript, sessionKey(id), expected ?? "", next ?? "", lifetime), (reply) => {
          if (next !== undefined && valueIn(reply) === expected) connection.wrote()
          return valueIn(reply)
        }),
      idsOf: (sub) => changeIds(sub, "", 0),
      add: (sub, id, lifetime) => changeIds(sub, id, lifetime),
      remove: (sub, ids) => Effect.asVoid(changeIds(sub, "", 0, ...ids))
    })
  })
