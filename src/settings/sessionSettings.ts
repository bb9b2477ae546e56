import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { DurationInput, Moment } from "../compat/runtime.js"
import type { CookieScope } from "../http/cookieScope.js"
import type { AuthConfigError } from "../model/errors.js"
import { fromCode, reading, reject } from "./Entry.js"
import { configuredRedisSettings, type RedisOptions, redisSettings } from "./redisSettings.js"
import { ambientTable, settingsFile, tableUnderToken } from "./sources.js"
import { ambientStoreSettings, onRedis, type StoreSettings } from "./storeSettings.js"
import { type Table, table } from "./table.js"
import { duration, flag, moment, type Reader, text, wholeNumber } from "./values.js"

/** The `[token.session]` settings in camelCase, and `redis`. */
export interface SessionSettingsOptions {
  /** Whose sessions these are, on a store that services share. Default `<issuer>|<audience>`, as its tokens have them. */
  readonly service?: string | undefined
  /** Of each access token. Default 15 minutes. */
  readonly accessLifetime?: DurationInput | undefined
  /** A session that is not refreshed for this long is over. Default 7 days. */
  readonly idleLifetime?: DurationInput | undefined
  /** From the login, however often it is refreshed. Default 30 days. */
  readonly maxLifetime?: DurationInput | undefined
  /** How long the refresh token just replaced gives the same next one. Default 30 seconds. */
  readonly grace?: DurationInput | undefined
  /** After `grace`, the token just replaced still refreshes while the next one has never been used. Default `false`. */
  readonly lateRetry?: boolean | undefined
  /** Beyond this, the least recently used session ends. Default 100. */
  readonly maxPerSubject?: number | undefined
  /** Sessions that began before this are over, and none begins until then. Text must have an offset, as `Z`. */
  readonly notBefore?: Date | Moment | string | undefined
  /** Such as `example.com`, so that sibling hosts get the access cookie. The refresh cookie stays with its host. */
  readonly cookieDomain?: string | undefined
  /** `false` is for development on plain HTTP. Default `true`. */
  readonly cookieSecure?: boolean | undefined
  /** As for `RevocationRedis`. */
  readonly redis?: RedisOptions | undefined
}

/** Durations are whole milliseconds. */
export interface SessionSettings {
  /** `undefined` unless it is set. */
  readonly service: string | undefined
  readonly accessLifetime: number
  readonly idleLifetime: number
  readonly maxLifetime: number
  readonly grace: number
  readonly lateRetry: boolean
  readonly maxPerSubject: number
  /** Epoch milliseconds. */
  readonly notBefore: number
  readonly cookieScope: CookieScope
}

// A JWT's times are whole seconds.
const lifetime = duration(1000, 3650)

const domain: Reader<string> = (entry) => {
  const name = text(entry).toLowerCase().replace(/^\./, "")
  return /^([a-z\d_-]+\.)+[a-z][a-z\d-]*$/.test(name)
    ? name
    : reject(
        entry.origin,
        'must be the domain that the hosts share, such as "example.com", with no scheme, port or wildcard; ports of one host share its cookies without it'
      )
}

export const sessionFields = {
  service: text,
  access_lifetime: lifetime,
  idle_lifetime: lifetime,
  max_lifetime: lifetime,
  grace: duration(0, 1),
  late_retry: flag,
  max_per_subject: wholeNumber(1, 1000),
  not_before: moment,
  cookie_domain: domain,
  cookie_secure: flag
}

const day = 86_400_000

const toSessionSettings = (values: Table<typeof sessionFields>["values"]): SessionSettings => ({
  service: values.service,
  accessLifetime: Math.round(values.access_lifetime ?? 900_000),
  idleLifetime: Math.round(values.idle_lifetime ?? 7 * day),
  maxLifetime: Math.round(values.max_lifetime ?? 30 * day),
  grace: Math.round(values.grace ?? 30_000),
  lateRetry: values.late_retry ?? false,
  maxPerSubject: values.max_per_subject ?? 100,
  notBefore: values.not_before ?? Number.NEGATIVE_INFINITY,
  cookieScope: { domain: values.cookie_domain, isSecure: values.cookie_secure ?? true }
})

const ambientSessionTable = Effect.flatMap(settingsFile, (file) =>
  ambientTable(tableUnderToken(file, "session"), "token.session", sessionFields, [])
)

/** `[token.session]` from the file and the environment. An app that issues with options in code needs no `[token]`. */
export const ambientSessionSettings: Effect.Effect<SessionSettings, AuthConfigError> = Effect.map(
  ambientSessionTable,
  (source) => toSessionSettings(source?.values ?? {})
)

/** How a layer reads its settings, and those of its store. `undefined` is no store outside the process. */
export interface SessionSettingsReader {
  readonly settings: (options: Omit<SessionSettingsOptions, "redis">) => Effect.Effect<SessionSettings, AuthConfigError>
  readonly store: (redis: RedisOptions | undefined) => Effect.Effect<StoreSettings | undefined, AuthConfigError>
}

/** From the file and the environment, with the options laid over them. */
export const configuredSessionSettings: SessionSettingsReader = {
  settings: (options) =>
    Effect.flatMap(ambientSessionTable, (base) =>
      reading(() => toSessionSettings({ ...base?.values, ...table(sessionFields)(fromCode(options)).values }))
    ),
  store: (redis) => (redis === undefined ? ambientStoreSettings : Effect.map(configuredRedisSettings(redis), onRedis))
}

/** From the options alone. */
export const sessionSettings: SessionSettingsReader = {
  settings: (options) => reading(() => toSessionSettings(table(sessionFields)(fromCode(options)).values)),
  store: (redis) => (redis === undefined ? Effect.succeed(undefined) : Effect.map(redisSettings(redis), onRedis))
}

/** For settings that work, and are seldom meant. */
export const warnOfSessionSettings = ({ cookieScope, notBefore }: SessionSettings): Effect.Effect<void> =>
  Effect.gen(function* () {
    if (!cookieScope.isSecure)
      yield* Effect.logWarning(
        "effect-token-auth: cookie_secure is false, so anyone on the network can take a login. It is for development only"
      )
    if (notBefore > (yield* Clock.currentTimeMillis))
      yield* Effect.logWarning(
        `effect-token-auth: not_before is still to come, so nobody can log in until ${new Date(notBefore).toISOString()}. Check its offset`
      )
  })
