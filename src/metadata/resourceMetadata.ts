import { proofAlgorithms } from "../core/http/challenge.js"
import type { JsonObject } from "../core/json.js"
import type { OAuthSettings } from "../settings/oauthSettings.js"

/** What lets a client that knows only this service's URL find where to get a token (RFC 9728). */
export interface ResourceMetadata {
  /** Where clients fetch it. */
  readonly url: string
  /** Where the service serves it. */
  readonly path: `/${string}`
  readonly document: JsonObject
}

export const resourceMetadataOf = (
  { resource, scopes, dpop, publicUrl }: OAuthSettings,
  issuers: ReadonlyArray<string>
): ResourceMetadata | undefined => {
  if (resource === undefined) return undefined
  const { origin, pathname } = new URL(resource)
  // §3.1 puts the name between the host and the path.
  const path = `/.well-known/oauth-protected-resource${pathname === "/" ? "" : pathname}` as const
  const servers = [...new Set(issuers)].filter((issuer) => /^https?:\/\//.test(issuer))
  return {
    // A proxy that cuts a prefix passes on only what lies under it.
    url: (publicUrl || origin) + path,
    path,
    document: {
      resource,
      ...(servers.length > 0 && { authorization_servers: servers }),
      ...(scopes.length > 0 && { scopes_supported: scopes }),
      bearer_methods_supported: ["header"],
      ...(dpop !== "off" && {
        dpop_signing_alg_values_supported: proofAlgorithms,
        dpop_bound_access_tokens_required: dpop === "required"
      })
    }
  }
}
