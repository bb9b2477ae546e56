import type { NetConnectOpts } from "node:net"
import * as Redacted from "effect/Redacted"
import { percentDecode } from "../util/text.js"
import { type Origin, reject } from "./Entry.js"
import { type NamedPath, namedPath, type Reader, secretText } from "./values.js"

export interface PostgresTls {
  /** What the certificate must name. `undefined` under `verify-ca`. */
  readonly host: string | undefined
  readonly authority: NamedPath | undefined
  readonly certificate: NamedPath | undefined
  readonly key: NamedPath | undefined
}

export interface PostgresAddress {
  /** With only what both majors' drivers read alike. */
  readonly url: Redacted.Redacted
  readonly socket: NetConnectOpts
  readonly tls: PostgresTls | undefined
}

const form =
  "must be a URL such as postgres://user:password@host:5432/database, with special characters percent-encoded"

/** Others, such as Prisma's, are for the app's own client. */
const passedOn = ["user", "password", "options", "application_name"]

const tlsParameters = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey"]

const verifying = ["true", "allow", "prefer", "require", "verify-ca", "verify-full"]

const tlsIn = (query: URLSearchParams, host: string, origin: Origin): PostgresTls | undefined => {
  const file = (name: string): NamedPath | undefined => {
    const value = query.get(name)
    return value === null || value === "system" ? undefined : namedPath({ value, origin })
  }
  const [authority, certificate, key] = [file("sslrootcert"), file("sslcert"), file("sslkey")]
  const mode =
    query.get("sslmode") ?? query.get("ssl") ?? (tlsParameters.some((name) => query.has(name)) ? "require" : "disable")
  if (mode === "disable" || mode === "false") return undefined
  if (!verifying.includes(mode))
    reject(
      origin,
      "must have sslmode=disable, require, verify-ca or verify-full; verification can't be switched off, so name the server's authority as sslrootcert"
    )
  if (mode === "verify-ca" && authority === undefined)
    reject(origin, "needs sslrootcert beside sslmode=verify-ca, or anyone's certificate would do")
  return { host: mode === "verify-ca" ? undefined : host, authority, certificate, key }
}

export const postgresAddress: Reader<PostgresAddress> = (entry) => {
  const { origin } = entry
  const written = Redacted.value(secretText(entry)).trim()
  if (/^(sqlite|file):/i.test(written)) reject(origin, "is for Postgres; give a SQLite file as path")
  if (/^(rediss?|valkey):/i.test(written)) reject(origin, "is for Postgres; give a Redis as [redis] url, or REDIS_URL")
  // libpq's form for a Unix socket has a user and no host, which is no URL.
  const text = written.replace(/^(\w+:\/\/[^/]*@)\//, "$1localhost/")
  if (!/^postgres(ql)?:\/\/[^#]*$/.test(text) || !URL.canParse(text)) reject(origin, form)
  const url = new URL(text)
  const query = new URLSearchParams(url.search)
  const decoded = (part: string): string => percentDecode(part) ?? reject(origin, form)
  for (const part of [url.username, url.password, url.pathname]) decoded(part)
  const host = query.get("host") ?? (decoded(url.hostname).replace(/^\[(.*)\]$/, "$1") || "localhost")
  const port = Number(query.get("port") ?? (url.port || 5432))
  if (!Number.isInteger(port) || port < 1 || port > 65_535 || url.pathname.includes("@")) reject(origin, form)
  if (host.includes(",")) reject(origin, "names several hosts; give the one address that leads to the primary")
  if ((query.get("schema") ?? "public") !== "public")
    reject(
      origin,
      "has Prisma's schema parameter, which would have no effect; set the user's search_path with ALTER ROLE, and leave it out"
    )
  if (query.has("dbname")) url.pathname = `/${encodeURIComponent(query.get("dbname") ?? "")}`
  const kept = [...query].filter(([name]) => passedOn.includes(name))
  url.search = String(new URLSearchParams([...kept, ["host", host], ["port", String(port)]]))
  return {
    url: Redacted.make(url.href),
    socket: host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port },
    tls: tlsIn(query, host, origin)
  }
}
