import {
  fingerprint,
  isOfLineage,
  type Lineage,
  nextToken,
  type RefreshToken,
  randomKey
} from "../formats/tokens/refreshToken.js"
import type { ClaimsInput } from "../issuing/payload.js"
import type { SessionSettings } from "../settings/sessionSettings.js"
import { isObject, parseObject } from "../util/json.js"
import { clockMargin } from "../util/limits.js"

/** From the token just replaced to the current one. Every version writes it anew at each rotation. */
interface Rotation {
  readonly fingerprint: string
  readonly seed: string
  /** Until the store has confirmed it to a request that then gives the current token out. `grace` has not begun. */
  readonly unanswered?: true
}

/** A session as it is stored, and its rules. Times are epoch milliseconds. Nothing in it yields a token. */
export interface Session extends Lineage {
  readonly v: 1
  /** Whose it is. One from before services had names is anyone's, until its next refresh. */
  readonly service?: string | undefined
  /** As they were at the login. */
  readonly claims: ClaimsInput
  readonly label?: string | undefined
  readonly startedAt: number
  /** By the `max_lifetime` of its start. */
  readonly endsAt: number
  /** Its start, or when its current token was given out. */
  readonly usedAt: number
  readonly rotations: number
  /** The fingerprint of the refresh token that is due. */
  readonly current: string
  readonly previous?: Rotation | undefined
  /** For the latest rotations, oldest first: when their access tokens have expired at the latest. */
  readonly expiries: ReadonlyArray<number>
  /** Why it was ended. It is then kept only until its access tokens have been revoked. */
  readonly ended?: string | undefined
}

/** The access tokens of one rotation. They share an id, so that repeating a rotation writes nothing. */
export interface AccessToken {
  readonly jti: string
  readonly exp: Date
}

/** The rotations whose access tokens may be alive at once. The oldest is revoked to make room. */
const maxLiveRotations = 16

const isSession = (value: unknown): value is Session =>
  isObject(value) &&
  value.v === 1 &&
  (value.service === undefined || typeof value.service === "string") &&
  isObject(value.claims) &&
  Array.isArray(value.expiries) &&
  value.expiries.length > 0 &&
  [value.claims.sub, value.familyHash, value.tagKey, value.current].every((field) => typeof field === "string") &&
  [value.startedAt, value.endsAt, value.usedAt, value.rotations, ...value.expiries].every(Number.isSafeInteger)

export const decodeSession = (text: string): Session | undefined => {
  const value = parseObject(text)
  return isSession(value) ? value : undefined
}

/** With no `service`, as for an operator who has named none, every session belongs. */
export const belongsTo = (session: Session, service: string | undefined): boolean =>
  service === undefined || session.service === undefined || session.service === service

/**
 * In seconds. The app may know better than the session's start, as after a login at a provider. `custom` may hold a
 * user's own data, so it can only make the login older.
 */
export const authTimeOf = ({ claims, startedAt }: Session): unknown => {
  const [start, custom] = [Math.floor(startedAt / 1000), claims.custom?.auth_time]
  return claims.auth_time ?? (typeof custom === "number" ? Math.min(custom, start) : (custom ?? start))
}

/** A shorter `max_lifetime` holds at once, and a longer one only for new sessions. */
export const deadlineOf = ({ startedAt, endsAt }: Session, { maxLifetime }: SessionSettings): number =>
  Math.min(endsAt, startedAt + maxLifetime)

export const isTooEarly = ({ startedAt }: Pick<Session, "startedAt">, { notBefore }: SessionSettings): boolean =>
  startedAt < notBefore

export const lapsesAt = (session: Session, settings: SessionSettings): number =>
  isTooEarly(session, settings) ? 0 : Math.min(session.usedAt + settings.idleLifetime, deadlineOf(session, settings))

/** A session that has lapsed is still needed for ending its access tokens. */
export const keepUntil = (session: Session, settings: SessionSettings): number =>
  Math.max(lapsesAt(session, settings), ...session.expiries) + clockMargin

/** Oldest first. */
export const accessTokensOf = (id: string, { rotations, expiries }: Session): ReadonlyArray<AccessToken> =>
  expiries.map((exp, index) => ({ jti: `${id}.${rotations + 1 - expiries.length + index}`, exp: new Date(exp) }))

export const newSession = (
  login: Pick<Session, "service" | "claims" | "label"> & Lineage,
  token: RefreshToken,
  now: number,
  { maxLifetime, accessLifetime }: SessionSettings
): Session => ({
  v: 1,
  ...login,
  startedAt: now,
  endsAt: now + maxLifetime,
  usedAt: now,
  rotations: 0,
  current: fingerprint(token),
  expiries: [now + Math.min(accessLifetime, maxLifetime)]
})

/** A refresh token as it was presented. */
export interface Attempt {
  readonly token: RefreshToken
  readonly arrival: number
  /** The arrivals of earlier attempts with it that got 503. */
  readonly failedAt: ReadonlyArray<number>
}

/** What a refresh token is to a session. One that is `owed` the current token has asked for it, and got 503. */
export type TokenStanding = "foreign" | "current" | "just-replaced" | "owed" | "late" | "reused"

export const standingOf = (
  { token, arrival, failedAt }: Attempt,
  session: Session,
  { grace, lateRetry }: SessionSettings
): TokenStanding => {
  if (!isOfLineage(token, session)) return "foreign"
  const presented = fingerprint(token)
  if (presented === session.current) return "current"
  if (presented !== session.previous?.fingerprint) return "reused"
  // The rotation may have been on a clock that is ahead, or later than this request's arrival.
  const isInGrace = (time: number): boolean => Math.max(time - session.usedAt, 0) < grace
  if (session.previous.unanswered) return "owed"
  if (isInGrace(arrival)) return "just-replaced"
  if (failedAt.some((time) => time >= session.usedAt && isInGrace(time))) return "owed"
  return lateRetry ? "late" : "reused"
}

/** With room for the repeats within `grace`, so that those write nothing. */
const latestExpiry = (session: Session, now: number, settings: SessionSettings): number =>
  Math.min(now + settings.grace + settings.accessLifetime, deadlineOf(session, settings))

/** The session after its current token has been used. A `late` one displaces the successor that it had. */
export const rotated = (session: Session, token: RefreshToken, now: number, settings: SessionSettings): Session => {
  const seed = randomKey()
  const firstAlive = session.expiries.findIndex((exp) => exp + clockMargin > now)
  const alive = firstAlive === -1 ? [] : session.expiries.slice(firstAlive)
  return {
    ...session,
    usedAt: now,
    rotations: session.rotations + 1,
    current: fingerprint(nextToken(token, seed, session)),
    previous: { fingerprint: fingerprint(token), seed, unanswered: true },
    expiries: [...alive, latestExpiry(session, now, settings)].slice(-maxLiveRotations)
  }
}

/** The session after a repeat. It changes only if its end would not revoke an access token from `now` for long enough. */
export const repeated = (session: Session, now: number, settings: SessionSettings): Session => {
  const needed = Math.min(now + settings.accessLifetime, deadlineOf(session, settings))
  return (session.expiries.at(-1) ?? 0) >= needed
    ? session
    : { ...session, expiries: session.expiries.with(-1, latestExpiry(session, now, settings)) }
}

/** The session once its current token is on its way to the client. */
export const answered = (session: Session, now: number): Session => ({
  ...session,
  usedAt: Math.max(session.usedAt, now),
  previous: session.previous && { fingerprint: session.previous.fingerprint, seed: session.previous.seed }
})
