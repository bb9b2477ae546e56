import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { catchError, withNow } from "../compat/runtime.js"
import { isRequestFor } from "../http/publicPaths.js"
import type { Call, Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import { AccessDenied, type RequestError } from "../model/errors.js"
import { membersFor, type TransportSettings } from "../model/TransportSettings.js"
import { type DecisionRecord, makeRecorder } from "../observability/recorder.js"
import { logRefusal, type Refusal } from "../observability/refusalLog.js"
import { matchAtOnce, operation } from "../support/immediate.js"
import { checkCall, checkClaims, checkToken, type DecisionServices } from "./decision.js"
import type { Exchange } from "./Exchange.js"
import type { PathMatcherService } from "./PathMatcher.js"
import type { TokenAuthService } from "./TokenAuthService.js"

type Source = Call | Transport

const transportOf = (source: Source): Transport => (typeof source === "string" ? source : source.transport)

export const makeTokenAuth = (
  services: DecisionServices,
  paths: PathMatcherService,
  settings: TransportSettings,
  logRefusals: boolean
): Effect.Effect<TokenAuthService, never, Scope.Scope> =>
  Effect.map(makeRecorder, ({ decision: recordOn, session: recordSession }) => {
    const withoutPolicy: DecisionServices = { ...services, policy: undefined }

    const log = (source: Source, error: Refusal): Effect.Effect<void> =>
      logRefusal(logRefusals ? "Info" : "Debug", typeof source === "string" ? undefined : source, error)

    const refuse = <E extends RequestError>(
      source: Source,
      record: DecisionRecord,
      error: E
    ): Effect.Effect<never, E> => {
      record.refused(error)
      return Effect.andThen(log(source, error), Effect.fail(error))
    }

    /** Records how a decision ends. A visitor who may be anonymous has not been refused, and gets no log line. */
    const decide = <E extends RequestError>(
      source: Source,
      record: DecisionRecord,
      decision: Effect.Effect<Claims, E>,
      mayBeAnonymous = false
    ): Effect.Effect<Claims, E> =>
      matchAtOnce(
        decision,
        (error) => {
          if (!mayBeAnonymous || error._tag !== "TokenMissing") return refuse(source, record, error)
          record.refused(error)
          return Effect.fail(error)
        },
        (claims) => {
          record.accepted(claims)
          return Effect.succeed(claims)
        }
      )

    const withRecord = <A, E>(
      transport: Transport,
      use: (record: DecisionRecord) => Effect.Effect<A, E>
    ): Effect.Effect<A, E> => withNow((now, context) => use(recordOn(transport, { now, context })))

    const recordRefusal = (source: Source, error: Refusal, claims?: Claims): Effect.Effect<void> =>
      withRecord(transportOf(source), (record) => {
        if (error._tag !== "RefreshRefused") record.refused(error, claims)
        return log(source, error)
      })

    const openRoutes: Array<string> = []
    const isOpenRoute = (method: string, target: string): boolean =>
      method === "POST" && openRoutes.some((path) => isRequestFor(path, target))

    const exchange = (call: Call, claims: Claims | undefined): Exchange => {
      let known: Option.Option<Claims> | undefined
      let refusal: RequestError | undefined
      const remember = (found: Option.Option<Claims>): Option.Option<Claims> => {
        known = found
        return found
      }
      return {
        call,
        auth: service,
        claims,
        optionalClaims: () => {
          if (claims !== undefined) return Effect.succeedSome(claims)
          if (known !== undefined) return Effect.succeed(known)
          return Effect.map(
            Effect.option(
              withRecord(call.transport, (record) => decide(call, record, checkCall(withoutPolicy, call, record), true))
            ),
            remember
          )
        },
        denied: (refused, error = new AccessDenied()) => {
          refusal = error
          return recordRefusal(call, error, refused)
        },
        refusal: () => refusal
      }
    }

    const service: TokenAuthService = {
      authenticate: (token) =>
        withRecord("direct", (record) =>
          decide(
            "direct",
            record,
            checkToken(services, Redacted.isRedacted(token) ? Redacted.value(token) : token, record)
          )
        ),
      admit: operation((call: Call, fiber) => {
        const record = recordOn(call.transport, fiber)
        return decide(call, record, checkCall(services, call, record))
      }),
      isPublic: ({ method, target }) =>
        target !== undefined && (paths.isPublic(method, target) || isOpenRoute(method, target)),
      exchange,
      ...membersFor(settings),
      openRoute: (path) =>
        Effect.acquireRelease(
          Effect.sync(() => void openRoutes.push(path)),
          () => Effect.sync(() => openRoutes.splice(openRoutes.indexOf(path), 1))
        ),
      recordRefusal,
      recordSession,
      // Claims that still hold are no new decision, so only a lapse is recorded.
      recheck: (claims, transport) =>
        withRecord(transport, (record) =>
          catchError(Effect.asVoid(checkClaims(services, claims, record)), (error) => refuse(transport, record, error))
        )
    }
    return service
  })
