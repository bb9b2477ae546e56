import type { DpopMode } from "../http/challenge.js"

/** What lets a client that knows only this service's URL find where to get a token (RFC 9728). */
export interface ResourceMetadata {
  /** Where clients fetch it. */
  readonly url: string
  /** Where the service serves it. */
  readonly path: `/${string}`
  readonly document: Readonly<Record<string, unknown>>
  /** The scopes as a client asks for them. */
  readonly scopes?: ReadonlyArray<string> | undefined
}

/**
 * What a transport must know of a `TokenAuth`'s settings, to answer as that one decides. They describe `admit`, and do
 * not steer it. What a new feature has to tell the transports becomes an optional field here.
 */
export interface TransportSettings {
  /** The `realm` of challenges. */
  readonly realm: string | undefined
  /** The header that may hold the bare token, which must stay out of traces. */
  readonly header?: string | undefined
  /** The cookie that may hold the token, and the other origins that may use it. */
  readonly cookie?: { readonly name: string; readonly allowedOrigins: ReadonlyArray<string> } | undefined
  /** From `allowed_origins`, with a cookie or without. */
  readonly allowedOrigins?: ReadonlyArray<string> | undefined
  /** Whether an upgrade may offer `bearer.<token>` in `Sec-WebSocket-Protocol`, which must then never be echoed. */
  readonly subprotocol?: boolean | undefined
  /** Under `"unproven"` a token may come under the DPoP scheme, and no challenge offers that. */
  readonly dpop: DpopMode | "unproven"
  /** The document to serve, if `resource` is set. */
  readonly metadata?: ResourceMetadata | undefined
}

/** Some of the settings, as members of the service. An app's own service, or a wrapper around ours, sets them here. */
export interface SettingsMembers {
  /** @deprecated Read it from `transportSettingsOf`. */
  readonly realm: string | undefined
  /** @deprecated Read it from `transportSettingsOf`. */
  readonly header?: string | undefined
  /** @deprecated Read it from `transportSettingsOf`. */
  readonly cookie?: TransportSettings["cookie"]
  /** @deprecated Read it from `transportSettingsOf`. */
  readonly dpop?: DpopMode | undefined
  /** @deprecated It is whether the `dpop` of `transportSettingsOf` is not `"off"`. */
  readonly takesDpop?: boolean | undefined
  /** @deprecated Read it from `transportSettingsOf`. */
  readonly metadata?: ResourceMetadata | undefined
}

/** Under it the service carries all of its settings, those without a member too. A spread keeps them. */
const whole = Symbol.for("effect-token-auth/TransportSettings")

export const membersFor = (settings: TransportSettings): SettingsMembers => {
  const { realm, header, cookie, dpop, metadata } = settings
  const members: SettingsMembers = {
    realm,
    header,
    cookie,
    metadata,
    dpop: dpop === "unproven" ? "off" : dpop,
    takesDpop: dpop !== "off"
  }
  return Object.assign(members, { [whole]: settings })
}

/**
 * For a transport: what it must know of a `TokenAuth`'s settings.
 *
 * @example
 * ```ts
 * const secretHeader = Effect.map(TokenAuth, (auth) => transportSettingsOf(auth).header)
 * ```
 */
export const transportSettingsOf = (auth: SettingsMembers): TransportSettings => {
  const { realm, header, cookie, dpop = "off", takesDpop, metadata } = auth
  const carried: TransportSettings | undefined = Reflect.get(auth, whole)
  return { ...carried, realm, header, cookie, metadata, dpop: dpop === "off" && takesDpop ? "unproven" : dpop }
}
