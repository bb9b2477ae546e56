import * as Effect from "effect/Effect"
import type { AuthConfigError } from "../model/errors.js"
import { isObject } from "../util/json.js"
import { type Entry, type Origin, reading, reject } from "./Entry.js"
import { ambientRedisSettings, type RedisSettings, redisAddresses } from "./redisSettings.js"
import { ambientTable, type SettingsFile, settingsFile, tableUnderToken, variable } from "./sources.js"
import { databaseKeys, type OwnDatabaseSettings, sqlFields, toSqlSettings } from "./sqlSettings.js"

/** A store outside the process. */
export type StoreSettings =
  | { readonly _tag: "Redis"; readonly settings: RedisSettings }
  | { readonly _tag: "Sql"; readonly settings: OwnDatabaseSettings }

export const onRedis = (settings: RedisSettings | undefined): StoreSettings | undefined =>
  settings && { _tag: "Redis", settings }

/** What a message says to set. */
export const storeAdvice =
  "set [token.store] path to keep them in a file, or [token.store] url (Postgres) or [redis] url to share them"

const variablesFor = (
  table: string,
  keys: ReadonlyArray<string>
): Effect.Effect<ReadonlyArray<Entry>, AuthConfigError> =>
  Effect.map(
    Effect.forEach(keys, (key) => variable(`${table}_${key.toUpperCase()}`)),
    (entries) => entries.filter((entry) => entry !== undefined)
  )

const filledIn = (entries: ReadonlyArray<Entry>): Origin | undefined =>
  entries.find(({ value }) => value !== "")?.origin

const ambientSql = (file: SettingsFile): Effect.Effect<StoreSettings | undefined, AuthConfigError> =>
  Effect.flatMap(
    ambientTable(tableUnderToken(file, "store"), "token.store", sqlFields, databaseKeys, ["timeout", "on_error"]),
    (source) =>
      reading(() => {
        if (source === undefined) return undefined
        const settings = toSqlSettings(source)
        const database =
          settings.database ??
          reject(source.origin(), 'needs path, such as "./data/auth.db", or url, such as "postgres://localhost/app"')
        return { _tag: "Sql", settings: { ...settings, database } }
      })
  )

/** A host may set `REDIS_URL` for the app's cache, and nobody would know that the logouts so far were gone. */
const tellOfReplacement = ({ name }: Origin, table: string, { file }: SettingsFile): Effect.Effect<void> =>
  Effect.logWarning(
    `effect-token-auth: ${name} replaces ${table} in ${file}. Sessions and revocations that are stored there don't count here`
  )

/** What the file and the variables say of each kind of store. */
const candidates = Effect.gen(function* () {
  const file = yield* settingsFile
  const [ofRedis, ofSql] = [
    yield* variablesFor("REDIS", redisAddresses),
    yield* variablesFor("TOKEN_STORE", databaseKeys)
  ]
  const redis = { isInFile: file.tables?.redis !== undefined, variable: filledIn(ofRedis) }
  const sql = {
    isInFile: isObject(file.tables?.token) && file.tables.token.store !== undefined,
    variable: filledIn(ofSql)
  }
  const isSql = sql.variable !== undefined || (sql.isInFile && redis.variable === undefined)
  return { file, redis, sql, isSql, variables: [...ofRedis, ...ofSql] }
})

/** Whether the settings choose `[token.store]`, rightly written or not. */
export const namesSqlStore: Effect.Effect<boolean> = Effect.match(candidates, {
  onSuccess: ({ isSql }) => isSql,
  onFailure: () => false
})

/** `[token.store]` or `[redis]`, from the file and the environment, or `undefined` when neither is set. */
export const ambientStoreSettings: Effect.Effect<StoreSettings | undefined, AuthConfigError> = Effect.gen(function* () {
  const { file, redis, sql, isSql, variables } = yield* candidates
  yield* reading(() => {
    if (redis.isInFile && sql.isInFile)
      reject({ kind: "file", name: "[token.store]", file: file.file }, "can't be used together with [redis]; keep one")
    if (redis.variable && sql.variable)
      reject(sql.variable, `can't be used together with ${redis.variable.name}; keep one, or leave the other empty`)
    // Usually a template that was not filled in, and the file's store may be one that no other instance sees.
    const [empty] = filledIn(variables) === undefined ? variables : []
    if (empty) reject(empty.origin, "is empty; give it a value, or remove it")
  })
  if (redis.variable && sql.isInFile) yield* tellOfReplacement(redis.variable, "[token.store]", file)
  if (sql.variable && redis.isInFile) yield* tellOfReplacement(sql.variable, "[redis]", file)
  // Without either, a stray TOKEN_STORE_… variable still gets its warning or its error.
  return (isSql ? undefined : onRedis(yield* ambientRedisSettings)) ?? (yield* ambientSql(file))
})
