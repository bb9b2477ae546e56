import * as Effect from "effect/Effect"
import type { TokenProfile } from "../issuing/profile.js"
import { ownIssuer } from "../issuing/signer.js"
import type { AuthConfigError } from "../model/errors.js"
import { optionalTokenTable, verifierSettings } from "../settings/tokenSettings.js"

/** `<issuer>|<audience>`. Sessions are stored with it, so its spelling can't change. */
export const defaultServiceName = (profile: Pick<TokenProfile, "issuer" | "audience"> | undefined): string =>
  [profile?.issuer, profile?.audience].map((part = "") => part.replaceAll("|", "%7C")).join("|")

/** As the service would name itself. An app that issues with options in code may have no settings to tell by. */
export const serviceInSettings: Effect.Effect<string | undefined, AuthConfigError> = Effect.gen(function* () {
  const source = yield* optionalTokenTable
  const issuers = source === undefined ? [] : (yield* verifierSettings(source)).issuers.filter(({ keys }) => keys)
  const own = ownIssuer(issuers) ?? (issuers.length === 1 ? issuers[0] : undefined)
  return own && defaultServiceName({ issuer: own.issuer, audience: own.audiences?.[0] })
})

export const unnamedService = defaultServiceName(undefined)

export const warnOfUnnamedService: Effect.Effect<void> = Effect.logWarning(
  `effect-token-auth: sessions are shared, and nothing names this service, so another unnamed one on the same store could refresh them. Set [token.session] service: a name of its own, which ends the logins that were made under this warning, or "${unnamedService}" to keep them if this service is alone there`
)
