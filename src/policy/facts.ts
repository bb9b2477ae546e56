// What the policies are told of a token and its request: the same as acton-service tells them.

import type { Headers } from "../http/origin.js"
import type { Claims } from "../model/Claims.js"
import { type CedarValue, type Entity, principalOf } from "./Cedar.js"
import { identity, type Read, touches } from "./reads.js"

/** What the facts are taken from. */
export interface Circumstances {
  readonly claims: Claims
  /** Epoch milliseconds. */
  readonly now: number
  readonly ip: () => string | undefined
  readonly headers: Headers
}

/** `undefined` is unknown, and is left out. */
export type Fact = (from: Circumstances) => string | number | ReadonlyArray<string> | undefined

// Cedar's strings are UTF-8, and its bindings throw on a lone surrogate.
const clean = (text: string): string => text.toWellFormed()

const subject: Fact = ({ claims }) => claims.sub
const roles: Fact = ({ claims }) => claims.roles.map(clean)
const permissions: Fact = ({ claims }) => claims.perms.map(clean)

const days = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]

type Facts = Readonly<Record<string, Fact>>

const ofPrincipal: Facts = {
  sub: subject,
  roles,
  permissions,
  perms: permissions,
  email: ({ claims }) => clean(claims.email ?? ""),
  iss: ({ claims }) => clean(claims.iss ?? "")
}

const ofContext: Facts = {
  roles,
  permissions,
  email: ({ claims }) => claims.email?.toWellFormed(),
  username: ({ claims }) => claims.username?.toWellFormed(),
  ip: ({ ip }) => ip()?.toWellFormed(),
  requestId: ({ headers }) => headers["x-request-id"]?.toWellFormed(),
  userAgent: ({ headers }) => headers["user-agent"]?.toWellFormed()
}

const ofTimestamp: Facts = {
  unix: ({ now }) => Math.floor(now / 1000),
  hour: ({ now }) => new Date(now).getUTCHours(),
  dayOfWeek: ({ now }) => days[new Date(now).getUTCDay()]
}

/** The facts that some policies read. */
export interface FactsRead {
  readonly principal: Facts
  readonly context: Facts
  readonly timestamp: Facts
  /** All that their verdict on a call can depend on, beside its action. */
  readonly all: ReadonlyArray<Fact>
}

const principalType: Fact = ({ claims }) => principalOf(claims).type

export const factsFor = (reads: ReadonlyArray<Read>): FactsRead => {
  const isRead = (path: Read): boolean => reads.some((read) => touches(read, path))
  const among = (facts: Facts, ...path: Read): Facts =>
    Object.fromEntries(Object.entries(facts).filter(([name]) => isRead([...path, name])))
  const parts = {
    principal: among(ofPrincipal, "principal"),
    context: among(ofContext, "context"),
    timestamp: among(ofTimestamp, "context", "timestamp")
  }
  const all = [isRead(identity) ? subject : principalType, ...Object.values(parts).flatMap(Object.values<Fact>)]
  return { ...parts, all: [...new Set(all)] }
}

type Values = Readonly<Record<string, CedarValue>>

/** Our names are ours even where we give no value. Functions go, since a `toJSON` would stand in for the whole record. */
const overlay = (given: Values | undefined, ours: Facts, read: Facts, from: Circumstances): Values =>
  Object.fromEntries(
    [
      ...Object.entries(given ?? {}).filter(([name]) => !Object.hasOwn(ours, name)),
      ...Object.entries(read).map(([name, fact]) => [name, fact(from)])
    ].filter(([, value]) => value !== undefined && typeof value !== "function")
  )

/** The token as the principal, laid over whatever the handler says of the same entity. */
export const withPrincipal = (
  read: FactsRead,
  from: Circumstances,
  entities: ReadonlyArray<Entity>
): ReadonlyArray<Entity> => {
  const uid = principalOf(from.claims)
  const given = entities.find((entity) => entity.uid.type === uid.type && entity.uid.id === uid.id)
  return [
    { uid, attrs: overlay(given?.attrs, ofPrincipal, read.principal, from), parents: given?.parents },
    ...entities.filter((entity) => entity !== given)
  ]
}

/** Laid over the handler's. */
export const contextOf = (read: FactsRead, from: Circumstances, given: Values | undefined): Values => ({
  ...overlay(given, ofContext, read.context, from),
  timestamp: overlay(undefined, ofTimestamp, read.timestamp, from)
})
