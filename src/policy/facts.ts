import type { Headers } from "../http/origin.js"
import type { Claims } from "../model/Claims.js"
import { type CedarValue, type Entity, principalOf } from "./Cedar.js"

// Cedar's strings are UTF-8, and its bindings throw on a lone surrogate.
const clean = (text: string): string => text.toWellFormed()

type Facts = Readonly<Record<string, CedarValue>>

/** Our keys are ours even where we have no value. Functions go, since a `toJSON` would stand in for the whole record. */
const overlay = (given: Facts | undefined, ours: Readonly<Record<string, CedarValue | undefined>>): Facts =>
  Object.fromEntries(
    Object.entries({ ...given, ...ours }).filter(
      (entry): entry is [string, CedarValue] => entry[1] !== undefined && typeof entry[1] !== "function"
    )
  )

/** The token as the principal, laid over whatever the handler says of the same entity. */
export const withPrincipal = (claims: Claims, entities: ReadonlyArray<Entity>): ReadonlyArray<Entity> => {
  const uid = principalOf(claims)
  const given = entities.find((entity) => entity.uid.type === uid.type && entity.uid.id === uid.id)
  const perms = claims.perms.map(clean)
  const attrs = {
    sub: claims.sub,
    roles: claims.roles.map(clean),
    permissions: perms,
    perms,
    email: clean(claims.email ?? ""),
    iss: clean(claims.iss ?? "")
  }
  return [
    { uid, attrs: overlay(given?.attrs, attrs), parents: given?.parents },
    ...entities.filter((entity) => entity !== given)
  ]
}

const days = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]

/** The context that acton-service gives its policies, laid over the handler's. What is unknown is left out. */
export const contextOf = (
  claims: Claims,
  now: number,
  ip: string | undefined,
  headers: Headers,
  given: Facts | undefined
): Facts => {
  const date = new Date(now)
  return overlay(given, {
    roles: claims.roles.map(clean),
    permissions: claims.perms.map(clean),
    timestamp: { unix: Math.floor(now / 1000), hour: date.getUTCHours(), dayOfWeek: days[date.getUTCDay()] ?? "" },
    email: claims.email?.toWellFormed(),
    username: claims.username?.toWellFormed(),
    ip: ip?.toWellFormed(),
    requestId: headers["x-request-id"]?.toWellFormed(),
    userAgent: headers["user-agent"]?.toWellFormed()
  })
}
