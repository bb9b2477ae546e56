import { randomUUID } from "node:crypto"
import { Revocation, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions } from "effect-token-auth/sessions"
import { provideNow } from "../../src/compat/runtime.js"
import { Context, Effect, Layer } from "../effect/core.js"
import { secret } from "./tokens.js"
import { outcome } from "./world.js"

export const [second, minute, day] = [1000, 60_000, 86_400_000]

/** As an instance whose clock says `millis`. */
export const at = (millis) => (effect) => provideNow(effect, () => millis)

export const someone = (more = {}) => ({ sub: `user:${randomUUID()}`, ...more })

/** All that an app with sessions provides. */
export const sessionLayers = (revocation, options = {}, token = {}) =>
  Sessions.layer(options).pipe(
    Layer.provideMerge(
      Layer.merge(TokenAuth.layer({ key: secret, ...token }), TokenIssuer.layer({ key: secret, ...token }))
    ),
    Layer.provideMerge(revocation)
  )

/** `Sessions` with what a test asks beside it, for the length of the test's scope. */
export const openSessions = (layer) =>
  Effect.map(Layer.build(layer), (context) => {
    const [sessions, auth] = [Context.get(context, Sessions), Context.get(context, TokenAuth)]
    return {
      ...sessions,
      context,
      revocation: Context.get(context, Revocation),
      claimsOf: ({ accessToken }) => auth.authenticate(accessToken),
      access: ({ accessToken }) => outcome(auth.authenticate(accessToken)),
      tryRefresh: ({ refreshToken }) => outcome(sessions.refresh(refreshToken)),
      ids: (sub) => Effect.map(sessions.list(sub), (found) => found.map(({ sessionId }) => sessionId))
    }
  })

export const post = async (url, form, headers = {}) => {
  const response = await fetch(url, { method: "POST", headers, body: form && new URLSearchParams(form) })
  const text = await response.text()
  const { status, headers: answered } = response
  return {
    status,
    headers: answered,
    cookies: answered.getSetCookie(),
    text,
    json: text === "" ? undefined : JSON.parse(text)
  }
}

export const grant = (refresh_token) => ({ grant_type: "refresh_token", refresh_token })
