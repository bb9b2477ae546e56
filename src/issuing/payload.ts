import { randomUUID } from "node:crypto"
import { type Moment, millisOf } from "../compat/runtime.js"
import { type ClaimMapping, claimAt, mappedFields } from "../formats/tokens/claimMapping.js"
import type { TokenFormat } from "../formats/tokens/TokenFormat.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { isObject, type JsonObject } from "../util/json.js"

/** What a token should say. Any other member is a custom claim, as are the members of `custom`. */
export interface ClaimsInput {
  readonly sub: string
  readonly roles?: ReadonlyArray<string> | undefined
  readonly perms?: ReadonlyArray<string> | undefined
  readonly username?: string | undefined
  readonly email?: string | undefined
  /** Default: a random UUID. Choose it to name the token in `revokeSubject`'s `except`. */
  readonly jti?: string | undefined
  /** Default: the first configured audience. */
  readonly aud?: string | undefined
  readonly nbf?: Date | Moment | undefined
  readonly custom?: JsonObject | undefined
  readonly [claim: string]: unknown
}

const issuersOwn = ["exp", "iat", "iss", "tokenId"]
const reserved = [...mappedFields, ...issuersOwn, "aud", "nbf"]

/** What keeps this input from becoming a token, short of what the verifier would say. */
export const inputProblem = (input: ClaimsInput, mapping: ClaimMapping): string | undefined => {
  const own = issuersOwn.find((name) => input[name] !== undefined)
  if (own !== undefined) return `"${own}" is set by the issuer (see expiresIn and the issuer setting)`
  if (input.custom !== undefined && !isObject(input.custom)) return '"custom" must be an object'
  // Custom claims often come from a user's own data, which must never become their roles.
  const names = [...reserved, ...Object.values(mapping).flatMap((paths) => paths ?? [])]
  const smuggled = names.find((name) => claimAt(input.custom ?? {}, name) !== undefined)
  return smuggled && `"custom" can't hold "${smuggled}"`
}

/** The app knows a subject only with its prefix. One without it would be out of reach of `revokeSubject`. */
export const prefixProblem = ({ sub }: ClaimsInput, { subjectPrefix }: IssuerSettings): string | undefined =>
  subjectPrefix === undefined || (typeof sub === "string" && sub.startsWith(subjectPrefix))
    ? undefined
    : `"sub" must start with the subject_prefix ${JSON.stringify(subjectPrefix)}, as it does in the verified claims`

/** The verifier puts the prefix back. */
export const withoutPrefix = (input: ClaimsInput, { subjectPrefix }: IssuerSettings): ClaimsInput =>
  subjectPrefix === undefined ? input : { ...input, sub: input.sub.slice(subjectPrefix.length) }

/** The payload that a verifier with the same settings reads back as this input. */
export const payloadFor = (
  { custom, nbf, aud, ...claims }: ClaimsInput,
  { issuer, audiences, claims: mapping, require }: Pick<IssuerSettings, "issuer" | "audiences" | "claims" | "require">,
  { writeTime }: Pick<TokenFormat, "writeTime">,
  lifetime: { readonly from: number; readonly to: number }
): JsonObject => {
  const named = Object.entries({ ...claims, jti: claims.jti ?? randomUUID() }).map(
    ([name, value]): [string, unknown] => [
      Object.entries(mapping).find(([field]) => field === name)?.[1]?.[0] ?? name,
      value
    ]
  )
  const entries: ReadonlyArray<readonly [string, unknown]> = [
    ...require.map(([name, [value]]) => [name, value] as const),
    ...Object.entries(custom ?? {}),
    ...named,
    ["iss", issuer],
    ["aud", aud ?? audiences?.[0]],
    ["iat", writeTime(lifetime.from)],
    ["nbf", nbf && writeTime(nbf instanceof Date ? nbf.getTime() : millisOf(nbf))],
    ["exp", writeTime(lifetime.to)]
  ]
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
}
