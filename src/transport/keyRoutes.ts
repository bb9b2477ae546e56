import { createHash } from "node:crypto"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { TokenAuth } from "../auth/TokenAuth.js"
import { type HttpEffect, HttpServerRequest, respondEarly, serverIn, targetOf } from "../compat/request.js"
import { contextWith, getOrUndefined, getUnsafe } from "../compat/runtime.js"
import { empty, jsonUnsafe } from "../compat/schema.js"
import { TokenIssuer, type TokenIssuerService } from "../issuing/TokenIssuer.js"
import { AuthConfigError } from "../model/errors.js"
import { layerPerInput } from "../support/layerPerInput.js"
import { addOwnRoute, isFor } from "./ownRoutes.js"

type Path = `/${string}`

interface KeyRoute {
  readonly method: "GET"
  readonly path: Path
  readonly handler: HttpEffect<never, never>
}

const keySetPath = "/.well-known/jwks.json"

const discoveryPath = "/.well-known/openid-configuration"

const nothingToPublish = (): AuthConfigError =>
  new AuthConfigError({
    setting: "signing_key_path",
    message:
      "keyRoutes has no public key to serve, and whoever had this TokenIssuer's shared key could sign with it. Make a pair with `npx effect-token-auth keygen --algorithm ES256`, and use the settings that it prints"
  })

/** A short `max-age`, since a leaked key serves for that much longer. */
const serving = (document: Effect.Effect<object>): KeyRoute["handler"] =>
  Effect.zipWith(HttpServerRequest, document, (request, body) => {
    const etag = `"${createHash("sha256").update(JSON.stringify(body)).digest("base64url")}"`
    const headers = { "cache-control": "public, max-age=60", etag, "access-control-allow-origin": "*" }
    return request.headers["if-none-match"]?.includes(etag)
      ? empty({ status: 304, headers })
      : jsonUnsafe(body, { headers })
  })

const listRoutes = ({ profile, publicKeys }: TokenIssuerService): ReadonlyArray<KeyRoute> => {
  const keys =
    publicKeys ??
    Effect.suspend(() => {
      const error = nothingToPublish()
      // Not every server logs a defect.
      return Effect.andThen(Effect.logError(`effect-token-auth: ${error.message}`), Effect.die(error))
    })
  const keySet: KeyRoute = {
    method: "GET",
    path: keySetPath,
    handler: serving(Effect.map(keys, (all) => ({ keys: all })))
  }
  const issuer = profile?.issuer ?? ""
  if (!/^https?:\/\/[^?#]+$/.test(issuer) || !URL.canParse(issuer)) return [keySet]
  const document = Effect.as(keys, { issuer, jwks_uri: issuer.replace(/\/$/, "") + keySetPath })
  const atRoot = [keySet, { ...keySet, path: discoveryPath, handler: serving(document) } as const]
  // Verifiers ask under the issuer's own path, which a proxy may or may not cut. A router would read a colon or a star.
  const folder = new URL(issuer).pathname.replace(/\/$/, "")
  return /^(\/[\w.~-]+)+$/.test(folder)
    ? [...atRoot, ...atRoot.map((route) => ({ ...route, path: (folder + route.path) as Path }))]
    : atRoot
}

/** Answers the routes itself, and leaves every other request to the app. */
export const keyMiddleware = <E, R>(app: HttpEffect<E, R>): HttpEffect<E, R | TokenIssuer> =>
  contextWith((context: Context.Context<HttpServerRequest | TokenIssuer>): HttpEffect<E, R> => {
    const request = getUnsafe(context, HttpServerRequest)
    const target = targetOf(request, context) ?? ""
    const route = target.includes("/.well-known/")
      ? listRoutes(getUnsafe(context, TokenIssuer)).find((one) => isFor(one, request.method, target))
      : undefined
    return route === undefined ? app : Effect.flatMap(route.handler, (response) => respondEarly(request, response))
  })

/** Gives a router the routes, and opens their paths in any middleware around that router. */
export const keyRoutesLayer = <Router extends object, R>(
  routerInPlace: Effect.Effect<Router, never, R>,
  addGet: (router: Router, path: Path, handler: HttpEffect<never, never>) => Effect.Effect<void>
): Layer.Layer<never, AuthConfigError, Exclude<R, Scope.Scope> | TokenIssuer> =>
  layerPerInput({
    inputs: Effect.all([routerInPlace, TokenIssuer]),
    make: Effect.gen(function* () {
      const [router, issuer, context] = [yield* routerInPlace, yield* TokenIssuer, yield* Effect.context<never>()]
      if (issuer.publicKeys === undefined) return yield* nothingToPublish()
      for (const route of listRoutes(issuer)) {
        yield* addGet(router, route.path, route.handler)
        yield* addOwnRoute({ ...route, router, auth: getOrUndefined(context, TokenAuth), server: serverIn(context) })
      }
      return Context.empty()
    })
  })
