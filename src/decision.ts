import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { Claims } from "./Claims.js"
import { bearerToken, cookieValues } from "./core/http/credentials.js"
import { mayUseCookie } from "./core/http/origin.js"
import type { Call, Exchange, Transport } from "./Exchange.js"
import {
  AccessDenied,
  type AuthError,
  type RequestError,
  type RevocationUnavailable,
  type TokenExpired,
  TokenInvalid,
  TokenMissing,
  type TokenRevoked
} from "./errors.js"
import { timeRevocationCheck, timeVerification } from "./observability/metrics.js"
import { makeRecorder } from "./observability/recorder.js"
import type { PathMatcherService } from "./PathMatcher.js"
import type { Policy } from "./policy/Policy.js"
import type { RevocationService } from "./revocation/Revocation.js"
import type { TokenTable } from "./settings/tokenSettings.js"
import { expiryOf } from "./verification/readClaims.js"
import type { TokenVerifierService } from "./verification/TokenVerifier.js"

/** How a token that was good can stop being so. */
export type LapseError = TokenExpired | TokenRevoked | RevocationUnavailable

export interface TokenAuthService {
  /** Verifies a token, then checks revocation. It applies no policy, since it knows of no request. */
  readonly authenticate: (token: string | Redacted.Redacted<string>) => Effect.Effect<Claims, AuthError>
  /** For a transport: the whole decision on a call. It finds the token, authenticates it and applies the policies. */
  readonly admit: (call: Call) => Effect.Effect<Claims, RequestError>
  /** For a transport: whether a call needs no token. */
  readonly isPublic: (call: Call) => boolean
  /** For a transport: what the handler of a call needs, with the claims that `admit` gave, if it was asked. */
  readonly exchange: (call: Call, claims: Claims | undefined) => Exchange
  /** For a transport: the `realm` of its challenges. */
  readonly realm: string | undefined
  /** Whether claims that were accepted earlier still hold. */
  readonly recheck: (claims: Claims, transport: Transport) => Effect.Effect<void, LapseError>
}

export interface Parts {
  readonly verifier: TokenVerifierService
  readonly paths: PathMatcherService
  readonly revocation: RevocationService
  readonly policy: Policy | undefined
  readonly settings: TokenTable | undefined
}

const crossOrigin =
  "This request can't be authenticated by a cookie, because it does not show that it comes from an allowed origin"

/** The one decision that every transport shares: token, verifier, claims, revocation, policy. */
export const makeTokenAuth = ({
  verifier,
  paths,
  revocation,
  policy,
  settings
}: Parts): Effect.Effect<TokenAuthService, never, Scope.Scope> =>
  Effect.map(makeRecorder, (record) => {
    const { realm, cookie, allowed_origins: allowedOrigins = [] } = settings?.values ?? {}

    const refuse = <E extends RequestError>(
      transport: Transport,
      claims: Claims | undefined,
      error: E
    ): Effect.Effect<never, E> => Effect.zipRight(record(transport, claims, error), Effect.fail(error))

    const recheck = (
      claims: Claims,
      transport: Transport,
      start = performance.now()
    ): Effect.Effect<void, LapseError> =>
      Effect.matchEffect(revocation.check(claims), {
        onFailure: (error) => {
          timeRevocationCheck(start, performance.now())
          return refuse(transport, claims, error)
        },
        // Expiry comes last: the token's entry may have lapsed with it while the store was being asked.
        onSuccess: () =>
          Effect.clockWith((clock) => {
            timeRevocationCheck(start, performance.now())
            const expired = expiryOf(claims, clock.unsafeCurrentTimeMillis())
            return expired === undefined ? Effect.void : refuse(transport, claims, expired)
          })
      })

    const decide = <E>(
      token: string,
      transport: Transport,
      authorize: (claims: Claims) => Effect.Effect<Claims, E>
    ): Effect.Effect<Claims, AuthError | E> => {
      const start = performance.now()
      return Effect.matchEffect(verifier.verify(token), {
        onFailure: (error) => {
          timeVerification(start, performance.now())
          return refuse(transport, undefined, error)
        },
        onSuccess: (claims): Effect.Effect<Claims, LapseError | E> => {
          const verified = performance.now()
          timeVerification(start, verified)
          return Effect.flatMap(recheck(claims, transport, verified), () => authorize(claims))
        }
      })
    }

    const accept = (transport: Transport, claims: Claims): Effect.Effect<Claims> =>
      Effect.as(record(transport, claims), claims)

    const decideCall = (call: Call, applied: Policy | undefined): Effect.Effect<Claims, RequestError> =>
      Effect.suspend(() => {
        const { transport, method, headers } = call
        const bearer = bearerToken(headers.authorization)
        const [token, rival] =
          bearer !== undefined || cookie === undefined ? [bearer] : cookieValues(headers.cookie, cookie)
        if (token === undefined) return refuse(transport, undefined, new TokenMissing())
        // A sibling domain can plant a second cookie of the same name, and nothing tells which is ours.
        if (rival !== undefined)
          return refuse(
            transport,
            undefined,
            new TokenInvalid({ reason: "malformed", detail: "the cookie came twice" })
          )
        return decide(token, transport, (claims) => {
          if (bearer === undefined && !mayUseCookie(method, headers, allowedOrigins)) {
            return refuse(transport, claims, new AccessDenied({ message: crossOrigin }))
          }
          if (applied === undefined) return accept(transport, claims)
          return Effect.flatMap(applied.permitsCall(claims, call), (permitted) =>
            permitted ? accept(transport, claims) : refuse(transport, claims, new AccessDenied())
          )
        })
      })

    const service: TokenAuthService = {
      authenticate: (token) =>
        Effect.suspend(() => {
          const text = Redacted.isRedacted(token) ? Redacted.value(token) : token
          if (typeof text !== "string" || text === "") return refuse("direct", undefined, new TokenMissing())
          return decide(text, "direct", (claims) => accept("direct", claims))
        }),
      realm,
      admit: (call) => decideCall(call, policy),
      isPublic: ({ method, target }) => target !== undefined && paths.isPublic(method, target),
      recheck: (claims, transport) => Effect.suspend(() => recheck(claims, transport)),
      exchange: (call, claims) => {
        let known: Option.Option<Claims> | undefined
        const remember = (found: Option.Option<Claims>): void => {
          known = found
        }
        return {
          call,
          auth: service,
          claims,
          optionalClaims: () => {
            if (claims !== undefined) return Effect.succeedSome(claims)
            return known === undefined
              ? Effect.tap(Effect.option(decideCall(call, undefined)), remember)
              : Effect.succeed(known)
          },
          denied: (refused) => record(call.transport, refused, new AccessDenied())
        }
      }
    }
    return service
  })
