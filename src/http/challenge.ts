export type DpopMode = "off" | "allowed" | "required"

/** Asymmetric ones only (RFC 9449 §4.2). `Ed25519` is the newer name of `EdDSA`. */
export const proofAlgorithms = [
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
  "PS256",
  "PS384",
  "PS512",
  "RS256",
  "RS384",
  "RS512"
]

/** What a service tells a client that it refuses. */
export interface Challenger {
  readonly realm: string | undefined
  readonly dpop?: DpopMode | undefined
  /** Its protected resource metadata (RFC 9728). */
  readonly metadata?: { readonly url: string; readonly scopes?: ReadonlyArray<string> | undefined } | undefined
}

/** The login that a request needs, and its token does not show (RFC 9470). */
export interface StepUp {
  /** In seconds. */
  readonly maxAge?: number | undefined
  /** Any one of these. */
  readonly acr?: ReadonlyArray<string> | undefined
}

/** What one refusal adds to that. */
export interface ChallengeParameters {
  /** A request that had no token gets none (RFC 6750 §3.1). */
  readonly error: string | undefined
  /** Whether the token came under the DPoP scheme. */
  readonly byDpop: boolean
  readonly scope: ReadonlyArray<string> | undefined
  readonly stepUp: StepUp | undefined
}

/** RFC 6749 §3.3. */
export const isScope = (text: string): boolean => /^[!#-[\]-~]+$/.test(text)

const onlyOne = (names: ReadonlyArray<string>): string | undefined => (new Set(names).size === 1 ? names[0] : undefined)

/**
 * What a client must ask for to get a permission. Entra ID is asked for `api://app/Files.Write`, and writes
 * `Files.Write` into the token. Under `api://`, which is its scheme, one that is not listed goes with the others.
 */
const scopeFor = (permission: string, scopes: ReadonlyArray<string> = []): string => {
  if (scopes.includes(permission) || permission.includes("://")) return permission
  const listed = scopes.filter((scope) => scope.includes("://") && scope.endsWith(`/${permission}`))
  const beside = scopes.flatMap((scope) => /^api:\/\/.+\//.exec(scope)?.[0].concat(permission) ?? [])
  return onlyOne(listed.length > 0 ? listed : beside) ?? permission
}

const challenge = (scheme: string, parameters: Readonly<Record<string, string | undefined>>): string => {
  const written = Object.entries(parameters).flatMap(([name, value]) =>
    value ? `${name}="${value.replace(/["\\]/g, "\\$&")}"` : []
  )
  return `${scheme} ${written.join(", ")}`.trimEnd()
}

/** A `WWW-Authenticate` value (RFC 6750 §3, RFC 9449 §7, RFC 9728 §5.1). The error goes with the scheme that was used. */
export const challenges = (
  { realm, dpop = "off", metadata }: Challenger,
  { error, byDpop, scope, stepUp }: ChallengeParameters
): string => {
  const needed = metadata && scope?.filter(isScope).map((permission) => scopeFor(permission, metadata.scopes))
  const own = {
    realm,
    error,
    scope: needed?.join(" "),
    max_age: stepUp?.maxAge?.toString(),
    acr_values: stepUp?.acr?.filter(isScope).join(" "),
    resource_metadata: metadata?.url
  }
  if (dpop === "off") return challenge("Bearer", own)
  const algs = proofAlgorithms.join(" ")
  // Alone, since clients take a request for a nonce only from a lone challenge.
  if (dpop === "required" || byDpop) return challenge("DPoP", { ...own, algs })
  return `${challenge("Bearer", own)}, ${challenge("DPoP", { realm, resource_metadata: metadata?.url, algs })}`
}
