import type { Claims } from "../Claims.js"
import type { Headers } from "../core/http/origin.js"
import { type CedarValue, type Entity, principalOf } from "./Cedar.js"

// Cedar's strings are UTF-8, and its bindings throw on a lone surrogate.
const clean = (text: string): string => text.toWellFormed()

const present = (name: string, text: string | undefined): Record<string, string> =>
  text === undefined ? {} : { [name]: clean(text) }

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
    { uid, attrs: { ...given?.attrs, ...attrs }, parents: given?.parents },
    ...entities.filter((entity) => entity !== given)
  ]
}

const days = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]

/** The context that acton-service gives its policies. What is unknown is left out. */
export const contextOf = (
  claims: Claims,
  now: number,
  ip: string | undefined,
  headers: Headers
): Record<string, CedarValue> => {
  const date = new Date(now)
  return {
    roles: claims.roles.map(clean),
    permissions: claims.perms.map(clean),
    timestamp: { unix: Math.floor(now / 1000), hour: date.getUTCHours(), dayOfWeek: days[date.getUTCDay()] ?? "" },
    ...present("email", claims.email),
    ...present("username", claims.username),
    ...present("ip", ip),
    ...present("requestId", headers["x-request-id"]),
    ...present("userAgent", headers["user-agent"])
  }
}
