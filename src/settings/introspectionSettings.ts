import type * as Redacted from "effect/Redacted"
import { urlProblem } from "../remote/download.js"
import { type Origin, reject } from "./Entry.js"
import type { Table } from "./table.js"
import { duration, type NamedPath, namedPath, oneOf, secretText, text } from "./values.js"

export const introspectionFields = {
  url: text,
  client_id: text,
  client_secret: secretText,
  client_secret_path: namedPath,
  client_auth: oneOf(["basic", "post"]),
  cache: duration(0, 1)
}

export const secretSettings = ["client_secret", "client_secret_path"] as const

export type IntrospectionTable = Table<typeof introspectionFields>

export interface IntrospectionSettings {
  readonly origin: Origin
  /** The endpoint's URL, or with `discovery` the issuer's. */
  readonly url: string
  readonly discovery: boolean
  readonly allowHttp: boolean
  readonly clientId: string
  readonly secret: { readonly text: Redacted.Redacted } | { readonly file: NamedPath; readonly origin: Origin }
  /** `undefined` is `"basic"`. */
  readonly clientAuth?: "basic" | "post" | undefined
  /** Milliseconds. */
  readonly cache: number
}

export const toIntrospectionSettings = (
  { values, origin, atMostOne }: IntrospectionTable,
  issuer: string | undefined,
  allowHttp: boolean
): IntrospectionSettings => {
  const url = values.url ?? issuer ?? reject(origin(), "needs url, or an issuer whose metadata names the endpoint")
  const problem = urlProblem(url, allowHttp)
  if (problem !== undefined)
    reject(origin("url"), values.url === undefined ? `has no url, so issuer ${problem}` : problem)
  atMostOne(secretSettings)
  const { client_secret: inline, client_secret_path: file } = values
  return {
    origin: origin(),
    url,
    discovery: values.url === undefined,
    allowHttp,
    clientId: values.client_id ?? reject(origin(), "needs client_id, this service's own id at the provider"),
    secret:
      file === undefined
        ? { text: inline ?? reject(origin(), "needs client_secret or client_secret_path") }
        : { file, origin: origin("client_secret_path") },
    clientAuth: values.client_auth,
    cache: values.cache ?? 30_000
  }
}
