import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { type HttpServerResponse, httpError, jsonUnsafe, Literals, respondable, Union } from "../compat/schema.js"
import { type InvalidReason, invalidReasons } from "../formats/tokens/TokenProblem.js"
import { type Challenger, challenges, type StepUp } from "../http/challenge.js"
import { dpopToken } from "../http/credentials.js"
import { stepUpCode } from "../http/sessionWire.js"
import type { Call } from "./Call.js"

/** How each error of a request is answered over HTTP. `code` is that of RFC 6750 §3.1. */
const answers = {
  TokenMissing: { status: 401, code: undefined },
  TokenInvalid: { status: 401, code: "invalid_token" },
  TokenExpired: { status: 401, code: "invalid_token" },
  TokenRevoked: { status: 401, code: "invalid_token" },
  AccessDenied: { status: 403, code: "insufficient_scope" },
  RevocationUnavailable: { status: 503, code: undefined },
  KeysUnavailable: { status: 503, code: undefined }
} as const

type RequestErrorTag = keyof typeof answers

export const isRequestErrorTag = (tag: unknown): tag is RequestErrorTag =>
  typeof tag === "string" && Object.hasOwn(answers, tag)

export const statusOf = (tag: RequestErrorTag): 401 | 403 | 503 => answers[tag].status

/** Why a DPoP proof was refused, in the terms of RFC 9449 §7.1 and §9. */
export type ProofChallenge =
  { readonly error: "invalid_dpop_proof" } | { readonly error: "use_dpop_nonce"; readonly nonce: string }

/** As much of an error as its headers depend on. */
export interface ChallengeFacts {
  readonly _tag: RequestErrorTag
  readonly proof?: ProofChallenge | undefined
  readonly stepUp?: StepUp | undefined
  readonly scope?: ReadonlyArray<string> | undefined
}

const noChallenger: Challenger = { realm: undefined }

type RequestHeaders = Pick<Call, "headers">

export const refusalHeaders = (
  { _tag, proof, scope, stepUp }: ChallengeFacts,
  auth = noChallenger,
  call?: RequestHeaders
): Record<string, string> => {
  if (statusOf(_tag) === 503) return { "cache-control": "no-store", "retry-after": "1" }
  const byDpop = proof !== undefined || dpopToken(call?.headers.authorization) !== undefined
  return {
    "cache-control": "no-store",
    "www-authenticate": challenges(auth, {
      error: proof?.error ?? (stepUp ? stepUpCode : answers[_tag].code),
      stepUp,
      byDpop,
      scope
    }),
    ...(proof?.error === "use_dpop_nonce" && { "dpop-nonce": proof.nonce })
  }
}

/** A refusal as HTTP has it. */
export interface HttpRefusal {
  readonly status: 401 | 403 | 503
  readonly headers: Readonly<Record<string, string>>
  /** To be sent as JSON. */
  readonly body: {
    readonly _tag: RequestErrorTag
    readonly message: string
    readonly reason?: InvalidReason
    readonly stepUp?: StepUp
    readonly expiredAt?: string
  }
}

/**
 * What the middleware would answer, for a route in another framework. The `TokenAuth` and the call complete its challenge.
 *
 * @example
 * ```ts
 * const answer = (error: RequestError, auth: TokenAuthService, call: Call) => {
 *   const { status, headers, body } = refusalOf(error, auth, call)
 *   return Response.json(body, { status, headers })
 * }
 * ```
 */
export const refusalOf = (error: RequestError, auth?: Challenger, call?: RequestHeaders): HttpRefusal => ({
  status: statusOf(error._tag),
  headers: refusalHeaders(error, auth, call),
  body: {
    _tag: error._tag,
    message: error.message,
    ...(error._tag === "TokenInvalid" && { reason: error.reason, ...(error.stepUp && { stepUp: error.stepUp }) }),
    ...(error._tag === "TokenExpired" && { expiredAt: DateTime.formatIso(error.expiredAt) })
  }
})

export const refusalResponse = (error: RequestError, auth?: Challenger, call?: RequestHeaders): HttpServerResponse => {
  const { body, status, headers } = refusalOf(error, auth, call)
  return jsonUnsafe(body, { status, headers })
}

type Response = Effect.Effect<HttpServerResponse>

/** Without a realm, which only the middleware knows, and adds. */
const respond = (error: RequestError): Response => Effect.succeed(refusalResponse(error))

/** For what the server may know and the client may not: no encoder, logger or spread sees such a property. */
const keepOnServer = (error: object, name: string, value: unknown): void => {
  Object.defineProperty(error, name, { value, enumerable: false })
}

interface Message {
  readonly message?: string
}

interface Detail {
  readonly detail?: string
}

/** No token came with the request. Another scheme, such as `Basic`, counts as none. */
export class TokenMissing extends Schema.TaggedError<TokenMissing>()(
  "TokenMissing",
  { message: Schema.String },
  httpError(statusOf("TokenMissing"), "No bearer token was sent")
) {
  constructor({ message = "Send a token in the header Authorization: Bearer <token>" }: Message = {}) {
    super({ message })
  }

  [respondable](): Response {
    return respond(this)
  }
}

const invalidMessages: Readonly<Record<InvalidReason, string>> = {
  malformed: "The token is malformed",
  "too-large": "The token is too large",
  algorithm: "The token uses an algorithm that this service does not accept",
  "unknown-key": "The token names a key that this service does not know",
  signature: "The token's signature does not match",
  "not-yet-valid": "The token is not valid yet",
  issuer: "The token is not from an issuer that this service trusts",
  audience: "The token is not meant for this service",
  claims: "The token's claims are not as this service requires"
}

export class TokenInvalid extends Schema.TaggedError<TokenInvalid>()(
  "TokenInvalid",
  {
    reason: Literals(invalidReasons),
    message: Schema.String,
    /** Set where the token is good, and the user must log in again: within `maxAge` seconds, or by one of `acr`. */
    stepUp: Schema.optional(
      Schema.Struct({ maxAge: Schema.optional(Schema.Int), acr: Schema.optional(Schema.Array(Schema.String)) })
    )
  },
  httpError(statusOf("TokenInvalid"), "The token is not valid for this service")
) {
  /** The exact cause, which may quote the settings. It never leaves the server. */
  declare readonly detail: string | undefined
  /** For the challenge, where the fault lies in a DPoP proof. */
  declare readonly proof?: ProofChallenge | undefined

  constructor(
    props: Detail & {
      readonly reason: InvalidReason
      readonly message?: string | undefined
      readonly proof?: ProofChallenge
      readonly stepUp?: StepUp | undefined
    }
  ) {
    super({
      reason: props.reason,
      message: props.message ?? invalidMessages[props.reason],
      ...(props.stepUp && { stepUp: props.stepUp })
    })
    keepOnServer(this, "detail", props.detail)
    if (props.proof !== undefined) keepOnServer(this, "proof", props.proof)
  }

  [respondable](): Response {
    return respond(this)
  }
}

export class TokenExpired extends Schema.TaggedError<TokenExpired>()(
  "TokenExpired",
  { expiredAt: Schema.DateTimeUtc, message: Schema.String },
  httpError(statusOf("TokenExpired"), "The token has expired")
) {
  constructor({ expiredAt, message = "The token has expired" }: Message & { readonly expiredAt: DateTime.Utc }) {
    super({ expiredAt, message })
  }

  [respondable](): Response {
    return respond(this)
  }
}

export class TokenRevoked extends Schema.TaggedError<TokenRevoked>()(
  "TokenRevoked",
  { message: Schema.String },
  httpError(statusOf("TokenRevoked"), "The token has been revoked")
) {
  /** The stored reason. It never leaves the server. */
  declare readonly reason: string | undefined

  constructor({ reason, message = "The token has been revoked" }: Message & { readonly reason?: string } = {}) {
    super({ message })
    keepOnServer(this, "reason", reason)
  }

  [respondable](): Response {
    return respond(this)
  }
}

/** The token is good, but a role, a permission, a policy or the origin rule for cookies refuses the request. */
export class AccessDenied extends Schema.TaggedError<AccessDenied>()(
  "AccessDenied",
  { message: Schema.String },
  httpError(statusOf("AccessDenied"), "The token does not allow this request")
) {
  /** The exact cause: the role, permission, policy or origin rule. It never leaves the server. */
  declare readonly detail?: string | undefined
  /** For the challenge: the permissions that the request needs, where it lacks one. */
  declare readonly scope?: ReadonlyArray<string> | undefined

  constructor({
    detail,
    scope,
    message = "The token does not allow this request"
  }: Message & Detail & Pick<ChallengeFacts, "scope"> = {}) {
    super({ message })
    if (scope !== undefined) keepOnServer(this, "scope", scope)
    keepOnServer(this, "detail", detail)
  }

  [respondable](): Response {
    return respond(this)
  }
}

export class RevocationUnavailable extends Schema.TaggedError<RevocationUnavailable>()(
  "RevocationUnavailable",
  { message: Schema.String },
  httpError(statusOf("RevocationUnavailable"), "The revocation store did not answer")
) {
  constructor({ message = "The revocation store did not answer; try again shortly" }: Message = {}) {
    super({ message })
  }

  [respondable](): Response {
    return respond(this)
  }
}

export class KeysUnavailable extends Schema.TaggedError<KeysUnavailable>()(
  "KeysUnavailable",
  { message: Schema.String },
  httpError(statusOf("KeysUnavailable"), "The issuer's keys could not be fetched")
) {
  constructor({ message = "The keys to verify the token are unavailable; try again shortly" }: Message = {}) {
    super({ message })
  }

  [respondable](): Response {
    return respond(this)
  }
}

/** Why a token was not accepted. */
export type AuthError =
  TokenMissing | TokenInvalid | TokenExpired | TokenRevoked | RevocationUnavailable | KeysUnavailable

/** Every error that a request can be refused with. */
export const RequestError = Union([
  TokenMissing,
  TokenInvalid,
  TokenExpired,
  TokenRevoked,
  AccessDenied,
  RevocationUnavailable,
  KeysUnavailable
])

export type RequestError = AuthError | AccessDenied

/** A refresh token gives no new tokens: its session is over, or it is unknown. The user has to log in again. */
export class RefreshRefused extends Schema.TaggedError<RefreshRefused>()(
  "RefreshRefused",
  { message: Schema.String },
  httpError(400, "The session is over")
) {
  /** The exact cause. It never leaves the server. */
  declare readonly detail: string | undefined

  constructor({ detail, message = "The session is over; log in again" }: Message & Detail = {}) {
    super({ message })
    keepOnServer(this, "detail", detail)
  }

  /** With the code of RFC 6749 §5.2. */
  [respondable](): Response {
    const { _tag, message } = this
    return Effect.succeed(
      jsonUnsafe({ error: "invalid_grant", _tag, message }, { status: 400, headers: { "cache-control": "no-store" } })
    )
  }
}

/** A one-time token is unknown, used, expired, revoked or for another purpose. The client is not told which. */
export class OneTimeTokenRefused extends Schema.TaggedError<OneTimeTokenRefused>()(
  "OneTimeTokenRefused",
  { message: Schema.String },
  httpError(400, "The one-time token is no longer valid")
) {
  /** The exact cause. It never leaves the server. */
  declare readonly detail: string | undefined

  constructor({ detail, message = "This link or code is no longer valid; ask for a new one" }: Message & Detail = {}) {
    super({ message })
    keepOnServer(this, "detail", detail)
  }

  [respondable](): Response {
    const { _tag, message } = this
    return Effect.succeed(jsonUnsafe({ _tag, message }, { status: 400, headers: { "cache-control": "no-store" } }))
  }
}

/** A key has the wrong size. Both sizes are in bytes; for HMAC and RSA, `expected` is the least. */
export class KeySizeError extends Schema.TaggedError<KeySizeError>()("KeySizeError", {
  expected: Schema.Number,
  actual: Schema.Number,
  /** The key's file, or the setting that holds it. */
  source: Schema.String,
  message: Schema.String
}) {}

/** A key can't be read, or is of the wrong kind. */
export class KeyLoadError extends Schema.TaggedError<KeyLoadError>()("KeyLoadError", {
  /** The key's file or URL, or the setting that holds it. */
  source: Schema.String,
  message: Schema.String
}) {}

/** A setting or a policy is wrong. */
export class AuthConfigError extends Schema.TaggedError<AuthConfigError>()("AuthConfigError", {
  file: Schema.optional(Schema.String),
  setting: Schema.optional(Schema.String),
  line: Schema.optional(Schema.Number),
  message: Schema.String
}) {}

/** From `checkRevocationStore` and `checkSessionStore`. The message has a line for each rule. */
export class StoreContractBroken extends Schema.TaggedError<StoreContractBroken>()("StoreContractBroken", {
  rules: Schema.Array(Schema.String),
  message: Schema.String
}) {}

/** Why a layer could not start. */
export type StartupError = AuthConfigError | KeyLoadError | KeySizeError
