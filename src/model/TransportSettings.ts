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
  /** Under `"unproven"` a token may come under the DPoP scheme, and no challenge offers that. */
  readonly dpop: DpopMode | "unproven"
  /** The document to serve, if `resource` is set. */
  readonly metadata?: ResourceMetadata | undefined
}

/** The settings as one member of a service, and as the separate members that programs also read and replace. */
export interface WithTransportSettings {
  /** For a transport: what it must know of the settings. */
  readonly transportSettings?: TransportSettings | undefined
  /** @deprecated Read `transportSettings.realm`. */
  readonly realm: string | undefined
  /** @deprecated Read `transportSettings.header`. */
  readonly header?: string | undefined
  /** @deprecated Read `transportSettings.cookie`. */
  readonly cookie?: TransportSettings["cookie"]
  /** @deprecated Read `transportSettings.dpop`. */
  readonly dpop?: DpopMode | undefined
  /** @deprecated It is `transportSettings.dpop !== "off"`. */
  readonly takesDpop?: boolean | undefined
  /** @deprecated Read `transportSettings.metadata`. */
  readonly metadata?: ResourceMetadata | undefined
}

const ours = new WeakSet<TransportSettings>()

export const withTransportSettings = (settings: TransportSettings): WithTransportSettings => {
  const { realm, header, cookie, dpop, metadata } = settings
  ours.add(settings)
  return {
    transportSettings: settings,
    realm,
    header,
    cookie,
    metadata,
    dpop: dpop === "unproven" ? "off" : dpop,
    takesDpop: dpop !== "off"
  }
}

/** Those that an app has put into a service. They win over the separate members. */
export const appsSettings = ({
  transportSettings: given
}: Pick<WithTransportSettings, "transportSettings">): TransportSettings | undefined =>
  given === undefined || ours.has(given) ? undefined : given

/** How our transports read them: an app's wrapper around a service may have replaced either form. */
export const settingsOf = (auth: WithTransportSettings): TransportSettings => {
  const { transportSettings, realm, header, cookie, dpop = "off", takesDpop, metadata } = auth
  return (
    appsSettings(auth) ?? {
      ...transportSettings,
      realm,
      header,
      cookie,
      metadata,
      dpop: dpop === "off" && takesDpop ? "unproven" : dpop
    }
  )
}
