// The cookie's name is a setting of `TokenAuth`, and its scope one of `Sessions`. They are separate layers, built in
// either order, so each says here what it has, and the second refuses to start if no browser would keep the cookie.

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { enclosingBuilds } from "../compat/layers.js"
import { type CookieScope, prefixConflict } from "../http/cookieScope.js"
import { AuthConfigError } from "../model/errors.js"
import { keepIn } from "../support/keepIn.js"
import { memoBy } from "../util/memoBy.js"

const inApp = memoBy((): { readonly names: Array<string>; readonly scopes: Array<CookieScope> } => ({
  names: [],
  scopes: []
}))

const thisApp = Effect.map(enclosingBuilds, (builds) => inApp(builds.slice(-1)))

/** An app with several cookies may mean the scope for any one of them. */
export const checkCookieScope = (
  names: ReadonlyArray<string>,
  scope: CookieScope
): Effect.Effect<void, AuthConfigError> => {
  const [message, ...others] = names.map((name) => prefixConflict(name, scope))
  return message === undefined || others.includes(undefined)
    ? Effect.void
    : new AuthConfigError({ setting: "token.cookie", message })
}

export const agreeOnCookieName = (name: string): Effect.Effect<void, AuthConfigError, Scope.Scope> =>
  Effect.flatMap(thisApp, ({ names, scopes }) =>
    Effect.andThen(keepIn(names, name), () =>
      Effect.forEach(scopes, (scope) => checkCookieScope(names, scope), { discard: true })
    )
  )

export const agreeOnCookieScope = (scope: CookieScope): Effect.Effect<void, AuthConfigError, Scope.Scope> =>
  Effect.flatMap(thisApp, ({ names, scopes }) =>
    Effect.andThen(keepIn(scopes, scope), () => checkCookieScope(names, scope))
  )
