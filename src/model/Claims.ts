import * as Schema from "effect/Schema"
import { Service } from "../compat/runtime.js"
import { encodeJson, nonEmptyStringWhere, objectWhere, withConstructorDefault } from "../compat/schema.js"
import { isObject, type JsonObject } from "../util/json.js"

// A lone surrogate turns into U+FFFD on its way to a store, where two different ids would share one entry.
const Id = nonEmptyStringWhere((id) => id.isWellFormed())

const Names = withConstructorDefault(Schema.Array(Schema.String), Object.freeze([]))

// Decoding a `Schema.Record` would assign a claim named `__proto__` as the copy's prototype.
const Custom = withConstructorDefault(objectWhere(isObject), Object.freeze({}))

/**
 * What a verified token says. Requests with the same token share one instance, so its lists and `custom` are frozen.
 *
 * @example
 * ```ts
 * const mayEdit = (claims: Claims, owner: string) => claims.sub === owner || claims.hasRole("admin")
 * ```
 */
export class Claims extends Schema.Class<Claims>("Claims")({
  sub: Id,
  exp: Schema.DateTimeUtc,
  iat: Schema.optional(Schema.DateTimeUtc),
  nbf: Schema.optional(Schema.DateTimeUtc),
  jti: Schema.optional(Id),
  iss: Schema.optional(Schema.String),
  username: Schema.optional(Schema.String),
  email: Schema.optional(Schema.String),
  aud: Names,
  roles: Names,
  perms: Names,
  /** Every other claim. `claimsAs` decodes them with a schema. */
  custom: Custom,
  /** What revocation knows the token by: `jti`, or without one the SHA-256 of the verified payload, in hex. */
  tokenId: Id
}) {
  /** `123` for the subject `user:123`. */
  get userId(): string | undefined {
    return this.sub.startsWith("user:") ? this.sub.slice("user:".length) : undefined
  }

  /** `abc` for the subject `client:abc`. */
  get clientId(): string | undefined {
    return this.sub.startsWith("client:") ? this.sub.slice("client:".length) : undefined
  }

  hasRole(role: string): boolean {
    return this.roles.includes(role)
  }

  hasPermission(permission: string): boolean {
    return this.perms.includes(permission)
  }
}

/**
 * The claims of the request's token. Only a middleware provides it; there is never a default.
 *
 * @example
 * ```ts
 * const me = Effect.gen(function* () {
 *   const { sub, roles } = yield* CurrentClaims
 *   return { sub, roles }
 * })
 * ```
 */
export class CurrentClaims extends Service<CurrentClaims, Claims>()("effect-token-auth/CurrentClaims") {}

/** With times in ISO 8601. */
export const claimsAsJson = (claims: Claims): JsonObject => {
  const json = encodeJson(Claims, claims)
  return isObject(json) ? json : {}
}

/** What stands behind claims. Logs and JSON do not see it, and not even a debugger's dump sees the token. */
class Source {
  #token: string | undefined

  constructor(readonly payload: JsonObject) {}

  token(): string | undefined {
    return this.#token
  }

  keep(token: string): void {
    this.#token = token
  }
}

const sourceKey = Symbol.for("effect-token-auth/source")

const sourceOf = (claims: Claims): Source | undefined => Reflect.get(claims, sourceKey)

export type ClaimsFields = Schema.Struct.Type<typeof Claims.fields>

/** From fields that `validateFields` has passed. The constructor would copy them several times, for every new token. */
export const assembleClaims = (fields: ClaimsFields, payload: JsonObject): Claims =>
  Object.defineProperty(Object.assign(Object.create(Claims.prototype), fields), sourceKey, {
    value: new Source(payload)
  })

export const keepToken = (claims: Claims, token: string): void => sourceOf(claims)?.keep(token)

export const tokenOf = (claims: Claims): string | undefined => sourceOf(claims)?.token()

/** The token's payload as it was signed. Claims that no token stands behind give their own fields instead. */
export const payloadOf = (claims: Claims): JsonObject => {
  const source = sourceOf(claims)
  if (source !== undefined) return source.payload
  const { custom: _, tokenId: __, ...fields } = claimsAsJson(claims)
  return { ...claims.custom, ...fields }
}
