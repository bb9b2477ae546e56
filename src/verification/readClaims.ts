import { createHash } from "node:crypto"
import type * as DateTime from "effect/DateTime"
import { dateTimeAt, millisOf } from "../compat/runtime.js"
import { claimAt, customClaims, idField, listField, textField } from "../formats/tokens/claimMapping.js"
import type { TokenFormat } from "../formats/tokens/TokenFormat.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { assembleClaims, type Claims } from "../model/Claims.js"
import { TokenExpired } from "../model/errors.js"
import { validateFields } from "../model/validateFields.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { freezeWithin, isObject, type JsonObject, own, parseObject } from "../util/json.js"
import { maxClaimsDepth } from "../util/limits.js"
import { withoutStack } from "../util/withoutStack.js"
import { slashHint } from "./slashHint.js"

export interface Times {
  readonly exp: DateTime.Utc
  readonly iat?: DateTime.Utc | undefined
  readonly nbf?: DateTime.Utc | undefined
}

/** `exp` is exact (RFC 7519 §4.1.4), so that a revocation entry, which ends with it, never ends too soon. */
export const expiryOf = ({ exp }: Times, now: number): TokenExpired | undefined =>
  now >= millisOf(exp) ? withoutStack(() => new TokenExpired({ expiredAt: exp })) : undefined

const notYetValid = new TokenProblem("not-yet-valid", 'its "nbf" or "iat" is further ahead than clock_tolerance allows')

/** The first moment, in epoch milliseconds, at which a token counts as begun. */
export const startOf = ({ nbf, iat }: Times, tolerance: number): number =>
  Math.max(nbf ? millisOf(nbf) : Number.NEGATIVE_INFINITY, iat ? millisOf(iat) : Number.NEGATIVE_INFINITY) - tolerance

export const timeProblem = (times: Times, now: number, tolerance: number): TokenExpired | TokenProblem | undefined =>
  expiryOf(times, now) ?? (now < startOf(times, tolerance) ? notYetValid : undefined)

const readTimes = (
  payload: JsonObject,
  format: PayloadIssuer["format"],
  now: number
): Times | TokenProblem | TokenExpired => {
  const times: { exp?: DateTime.Utc; iat?: DateTime.Utc; nbf?: DateTime.Utc } = {}
  for (const name of ["exp", "iat", "nbf"] as const) {
    const claim = own(payload, name) ?? undefined
    if (claim === undefined) continue
    const millis = format.readTime(claim, name)
    if (typeof millis === "number") times[name] = dateTimeAt(millis)
    // An expired token says so, whatever its other times are.
    else return (times.exp && expiryOf({ exp: times.exp }, now)) ?? millis
  }
  return times.exp === undefined
    ? new TokenProblem("claims", 'it has no "exp"')
    : { exp: times.exp, iat: times.iat, nbf: times.nbf }
}

const audiencesIn = (payload: JsonObject): ReadonlyArray<unknown> => {
  const aud = own(payload, "aud") ?? []
  return Array.isArray(aud) ? aud : [aud]
}

/** `others` are the names of the other configured issuers, for which this issuer's keys never vouch. */
export const issuerProblem = (
  iss: unknown,
  { issuer }: IssuerSettings,
  others: ReadonlyArray<unknown>
): TokenProblem | undefined => {
  if (issuer !== undefined)
    return iss === issuer
      ? undefined
      : new TokenProblem("issuer", `its "iss" is not ${JSON.stringify(issuer)}${slashHint([iss], [issuer], "issuer")}`)
  return others.includes(iss)
    ? new TokenProblem("issuer", `its "iss" names an issuer whose keys did not sign it`)
    : undefined
}

const audienceProblem = (payload: JsonObject, { audiences }: IssuerSettings): TokenProblem | undefined =>
  audiences === undefined || audiencesIn(payload).some((name) => audiences.includes(name as string))
    ? undefined
    : new TokenProblem(
        "audience",
        `its "aud" names none of ${JSON.stringify(audiences)}${slashHint(audiencesIn(payload), audiences, "audience")}`
      )

const requirementProblem = (payload: JsonObject, { require }: IssuerSettings): TokenProblem | undefined => {
  const unmet = require.find(([path, allowed]) => !allowed.includes(claimAt(payload, path) as string))
  if (unmet === undefined) return undefined
  const [path, allowed] = unmet
  const hint = slashHint([claimAt(payload, path)], allowed, "require")
  return new TokenProblem(
    "claims",
    `its ${JSON.stringify(path)} is none of ${JSON.stringify(allowed)}, as require asks${hint}`
  )
}

const inexactId = new TokenProblem(
  "claims",
  'its "sub" or "jti" is a fraction, or a number beyond 2^53, which can\'t be read exactly; the issuer must quote it'
)

/** OpenID Connect Back-Channel Logout §2.4. It has the keys, issuer, audience and subject of an ID token. */
const logoutProblem = (payload: JsonObject): TokenProblem | undefined => {
  const events = own(payload, "events")
  return isObject(events) && Object.hasOwn(events, "http://schemas.openid.net/event/backchannel-logout")
    ? new TokenProblem("claims", 'its "events" make it a back-channel logout token, which is no access token')
    : undefined
}

const othersSubject = new TokenProblem(
  "claims",
  "its \"sub\" starts with another issuer's subject_prefix, and would pass for that issuer's subject; give this issuer a subject_prefix too"
)

/** Validates a frozen payload against the `Claims` schema. `signed` gives the id of a token that has no `jti`. */
const toClaims = (
  payload: JsonObject,
  times: Times,
  { settings: { claims: mapping, subjectPrefix }, otherPrefixes }: PayloadIssuer,
  signed: Uint8Array | string
): Claims | TokenProblem => {
  const written = idField(payload, mapping, "jti")
  const jti = written === "" ? undefined : written
  const fields = {
    sub: idField(payload, mapping, "sub"),
    exp: times.exp,
    iat: times.iat,
    nbf: times.nbf,
    jti,
    iss: own(payload, "iss") ?? undefined,
    username: textField(payload, mapping, "username"),
    email: textField(payload, mapping, "email"),
    aud: audiencesIn(payload),
    roles: listField(payload, mapping, "roles"),
    perms: listField(payload, mapping, "perms"),
    custom: customClaims(payload, mapping),
    tokenId: jti ?? createHash("sha256").update(signed).digest("hex")
  }
  if (typeof fields.sub === "number" || typeof jti === "number") return inexactId
  const valid = validateFields(fields)
  if (typeof valid === "string") {
    return new TokenProblem(
      "claims",
      `its "${valid}" is missing, empty or of the wrong type; [token.claims] can name another claim for it`
    )
  }
  Object.freeze(valid.aud)
  Object.freeze(valid.roles)
  Object.freeze(valid.perms)
  // After the schema, so that the prefix never stands in for a missing subject.
  if (subjectPrefix !== undefined) return assembleClaims({ ...valid, sub: subjectPrefix + valid.sub }, payload)
  return otherPrefixes?.some((prefix) => valid.sub.startsWith(prefix)) ? othersSubject : assembleClaims(valid, payload)
}

/** What reading a payload needs of its issuer. */
export interface PayloadIssuer {
  readonly settings: IssuerSettings
  readonly format: Pick<TokenFormat, "readTime">
  /** The names of the other configured issuers. */
  readonly others: ReadonlyArray<string>
  /** Their `subject_prefix`es. */
  readonly otherPrefixes?: ReadonlyArray<string>
}

/** Checks a payload that its issuer vouches for: time, then issuer and audience, then the schema. */
export const readPayload = (
  payload: JsonObject,
  signed: Uint8Array | string,
  issuer: PayloadIssuer,
  now: number
): Claims | TokenExpired | TokenProblem => {
  const { settings, format, others } = issuer
  if (!freezeWithin(payload, maxClaimsDepth))
    return new TokenProblem("claims", `its claims nest more than ${maxClaimsDepth} deep`)
  const times = readTimes(payload, format, now)
  if (times instanceof TokenProblem || times instanceof TokenExpired) return times
  return (
    timeProblem(times, now, settings.clockTolerance) ??
    issuerProblem(own(payload, "iss"), settings, others) ??
    audienceProblem(payload, settings) ??
    requirementProblem(payload, settings) ??
    logoutProblem(payload) ??
    toClaims(payload, times, issuer, signed)
  )
}

/** The same for the bytes that a signature vouches for. */
export const readClaims = (
  signed: Uint8Array,
  issuer: PayloadIssuer,
  now: number
): Claims | TokenExpired | TokenProblem => {
  const payload = parseObject(signed)
  return payload === undefined
    ? new TokenProblem("malformed", "its payload is not a JSON object in UTF-8")
    : readPayload(payload, signed, issuer, now)
}
