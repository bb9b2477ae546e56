import { type DpopMode, isScope } from "../http/challenge.js"
import { reject } from "./Entry.js"
import type { Table } from "./table.js"
import { flag, isIssuerPattern, list, oneOf, type Reader, text } from "./values.js"

/** Its path becomes part of a route, where `:` and `*` would mean something else. */
const address: Reader<string> = (entry) => {
  const written = text(entry)
  return /^https?:\/\/[\w.:[\]-]+(\/[\w~-][\w.~-]*)*\/?$/i.test(written) && URL.canParse(written)
    ? written
    : reject(entry.origin, 'must be a URL such as "https://api.example.com/v1", with a plain path and no query')
}

const scope: Reader<string> = (entry) =>
  isScope(text(entry)) ? text(entry) : reject(entry.origin, "must be one scope, with no space or quote")

/** An issuer's identifier (RFC 8414 §2). It is published, so it must hold no login. */
const authorizationServer: Reader<string> = (entry) => {
  const written = text(entry)
  return /^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/.test(written) && URL.canParse(written) && !isIssuerPattern(written)
    ? written
    : reject(entry.origin, 'must be the URL of one issuer, such as "https://auth.example.com", with no login or query')
}

export const oauthFields = {
  dpop: oneOf(["off", "allowed", "required"]),
  dpop_nonce: flag,
  public_url: address,
  allow_unproven: flag,
  resource: address,
  authorization_servers: list(authorizationServer),
  scopes: list(scope)
}

export interface OAuthSettings {
  readonly dpop: DpopMode
  readonly dpopNonce: boolean
  /** Normalised, with no final slash. Never empty when `dpop` is on. */
  readonly publicUrl: string
  readonly allowUnproven: boolean
  readonly resource: string | undefined
  /** `undefined` leaves them to the issuers. */
  readonly authorizationServers: ReadonlyArray<string> | undefined
  readonly scopes: ReadonlyArray<string>
}

export const toOAuthSettings = (
  source: Pick<Table<typeof oauthFields>, "values" | "origin"> | undefined
): OAuthSettings => {
  const {
    dpop = "off",
    dpop_nonce: dpopNonce = false,
    public_url: url,
    allow_unproven: allowUnproven = false,
    resource,
    authorization_servers: authorizationServers,
    scopes = []
  } = source?.values ?? {}
  if (source !== undefined) {
    if (dpop !== "off" && url === undefined)
      reject(
        source.origin("dpop"),
        "needs public_url, the address at which clients reach the service; Host and forwarding headers are anyone's to set"
      )
    if (dpop === "off" && dpopNonce)
      reject(source.origin("dpop_nonce"), 'has no effect unless dpop is "allowed" or "required"')
    if (resource === undefined && scopes.length > 0) reject(source.origin("scopes"), "has no effect without resource")
    if (resource === undefined && authorizationServers?.length)
      reject(source.origin("authorization_servers"), "has no effect without resource")
  }
  return {
    dpop,
    dpopNonce,
    publicUrl: url === undefined ? "" : new URL(url).href.replace(/\/$/, ""),
    allowUnproven,
    resource,
    authorizationServers,
    scopes
  }
}
