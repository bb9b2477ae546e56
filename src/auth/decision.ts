import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { findCredential } from "../core/http/credentials.js"
import { mayUseCookie, mayUseHeader } from "../core/http/origin.js"
import { Refusal } from "../core/tokens/Refusal.js"
import type { Call, Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import {
  AccessDenied,
  type AuthError,
  type RequestError,
  type RevocationUnavailable,
  type TokenExpired,
  TokenInvalid,
  TokenMissing,
  type TokenRevoked
} from "../model/errors.js"
import { timeRevocationCheck, timeVerification } from "../observability/metrics.js"
import { inScene, makeRecorder, type Scene } from "../observability/recorder.js"
import type { Policy } from "../policy/Policy.js"
import type { RevocationService } from "../revocation/Revocation.js"
import type { TokenTable } from "../settings/tokenSettings.js"
import { afterStep, stepOf } from "../support/steps.js"
import { expiryOf } from "../verification/readClaims.js"
import type { TokenVerifierService } from "../verification/TokenVerifier.js"
import type { Exchange } from "./Exchange.js"
import type { PathMatcherService } from "./PathMatcher.js"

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

const foreignOrigin = "This request comes from an origin that is not allowed"

/** The one decision that every transport shares: token, verifier, claims, revocation, policy. */
export const makeTokenAuth = ({
  verifier,
  paths,
  revocation,
  policy,
  settings
}: Parts): Effect.Effect<TokenAuthService, never, Scope.Scope> =>
  Effect.map(makeRecorder, (record) => {
    const { realm, header, cookie, allowed_origins: allowedOrigins = [] } = settings?.values ?? {}

    const [verify, check] = [stepOf(verifier, "verify"), stepOf(revocation, "check")]

    const accept = (scene: Scene, claims: Claims): Effect.Effect<Claims> => {
      record(scene, claims)
      return Effect.succeed(claims)
    }

    const refuse = <E extends RequestError>(
      scene: Scene,
      claims: Claims | undefined,
      error: E
    ): Effect.Effect<never, E> => {
      record(scene, claims, error)
      return Effect.fail(error)
    }

    const ifStillGood = <A, E>(
      scene: Scene,
      claims: Claims,
      next: () => Effect.Effect<A, E>
    ): Effect.Effect<A, LapseError | E> => {
      const stop = timeRevocationCheck()
      return afterStep(
        check(claims, scene.clock),
        (error) => {
          stop()
          return refuse(scene, claims, error)
        },
        (): Effect.Effect<A, TokenExpired | E> => {
          stop()
          // Expiry comes last: the token's entry may have lapsed with it while the store was being asked.
          const expired = expiryOf(claims, scene.clock.unsafeCurrentTimeMillis())
          return expired === undefined ? next() : refuse(scene, claims, expired)
        }
      )
    }

    const decide = <E>(
      scene: Scene,
      token: string,
      authorize: (claims: Claims) => Effect.Effect<Claims, E>
    ): Effect.Effect<Claims, AuthError | E> => {
      const stop = timeVerification()
      return afterStep(
        verify(token, scene.clock),
        (error) => {
          stop()
          return refuse(scene, undefined, error)
        },
        (claims) => {
          stop()
          return ifStillGood(scene, claims, () => authorize(claims))
        }
      )
    }

    const decideCall = (call: Call, applied: Policy | undefined): Effect.Effect<Claims, RequestError> =>
      inScene(call.transport, (scene) => {
        const { method, headers } = call
        const credential = findCredential(headers, { header, cookie })
        if (credential === undefined) return refuse(scene, undefined, new TokenMissing())
        if (credential instanceof Refusal) return refuse(scene, undefined, new TokenInvalid(credential))
        return decide(scene, credential.token, (claims) => {
          if (credential.from === "cookie" && !mayUseCookie(method, headers, allowedOrigins))
            return refuse(scene, claims, new AccessDenied({ message: crossOrigin }))
          if (credential.from === "header" && !mayUseHeader(method, headers, allowedOrigins))
            return refuse(scene, claims, new AccessDenied({ message: foreignOrigin }))
          if (applied === undefined) return accept(scene, claims)
          return Effect.flatMap(applied.permitsCall(claims, call), (permitted) =>
            permitted ? accept(scene, claims) : refuse(scene, claims, new AccessDenied())
          )
        })
      })

    const service: TokenAuthService = {
      authenticate: (token) =>
        inScene("direct", (scene) => {
          const text = Redacted.isRedacted(token) ? Redacted.value(token) : token
          if (typeof text !== "string" || text === "") return refuse(scene, undefined, new TokenMissing())
          return decide(scene, text, (claims) => accept(scene, claims))
        }),
      realm,
      admit: (call) => decideCall(call, policy),
      isPublic: ({ method, target }) => target !== undefined && paths.isPublic(method, target),
      recheck: (claims, transport) => inScene(transport, (scene) => ifStillGood(scene, claims, () => Effect.void)),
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
          denied: (refused) =>
            inScene(call.transport, (scene) => Effect.sync(() => record(scene, refused, new AccessDenied())))
        }
      }
    }
    return service
  })
