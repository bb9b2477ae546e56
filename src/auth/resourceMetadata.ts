import * as Effect from "effect/Effect"
import { proofAlgorithms } from "../http/challenge.js"
import type { ResourceMetadata } from "../model/TransportSettings.js"
import type { OAuthSettings } from "../settings/oauthSettings.js"
import type { TokenVerifierService } from "../verification/TokenVerifier.js"

type KnownIssuers = Pick<TokenVerifierService, "issuers" | "takesAnyAudience">

const serversOf = ({ authorizationServers }: OAuthSettings, { issuers = [] }: KnownIssuers): ReadonlyArray<string> => [
  ...new Set(authorizationServers ?? issuers.filter((issuer) => /^https?:\/\//.test(issuer)))
]

const noServers = Effect.logWarning(
  "effect-token-auth: the metadata for resource names no authorization server, so a client can't find where to log in. Set authorization_servers to your provider's issuer URL"
)

const noAudience = Effect.logWarning(
  'effect-token-auth: resource checks nothing, and an issuer has no audience, so its tokens for other services get in too. Set audience to what its tokens for this service have in "aud"'
)

export const warnOfMetadataGaps = (settings: OAuthSettings, verifier: KnownIssuers): Effect.Effect<void> =>
  Effect.gen(function* () {
    if (settings.resource === undefined) return
    if (serversOf(settings, verifier).length === 0) yield* noServers
    if (verifier.takesAnyAudience) yield* noAudience
  })

export const resourceMetadataOf = (settings: OAuthSettings, verifier: KnownIssuers): ResourceMetadata | undefined => {
  const { resource, scopes, dpop, publicUrl } = settings
  if (resource === undefined) return undefined
  const { origin, pathname } = new URL(resource)
  // §3.1 puts the name between the host and the path.
  const path = `/.well-known/oauth-protected-resource${pathname === "/" ? "" : pathname}` as const
  const servers = serversOf(settings, verifier)
  return {
    // A proxy that cuts a prefix passes on only what lies under it.
    url: (publicUrl || origin) + path,
    path,
    scopes,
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
