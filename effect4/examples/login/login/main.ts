import { fileURLToPath } from "node:url"
import { Layer } from "effect"
import { HttpRouter, HttpServerResponse } from "effect/http"
import { HttpApiBuilder } from "effect/http-api"
import { AuthenticationLive, AuthorizationLive, RevocationLive, TokenAuthLive } from "effect4-token-auth"
import { keyRoutes, TokenIssuer } from "effect4-token-auth/issuer"
import { OneTimeTokensLive } from "effect4-token-auth/one-time"
import { SessionsLive, sessionRoutes } from "effect4-token-auth/sessions"
import { LoginApi } from "../contract.js"
import { Loopback, launch } from "../serve.js"
import { DeviceHandlers } from "./devices.js"
import { LoginHandlers } from "./logIn.js"
import { Passwords } from "./Passwords.js"
import { ResetHandlers } from "./reset.js"

const file = (path: HttpRouter.PathInput, name: string) =>
  HttpRouter.add("GET", path, HttpServerResponse.file(fileURLToPath(new URL(`../page/${name}`, import.meta.url))))

const Routes = Layer.mergeAll(
  HttpApiBuilder.layer(LoginApi).pipe(
    Layer.provide([LoginHandlers, ResetHandlers, DeviceHandlers]),
    Layer.provide([AuthenticationLive, AuthorizationLive(LoginApi)])
  ),
  sessionRoutes.layer(),
  keyRoutes.layer(),
  file("/", "index.html"),
  file("/reset", "index.html"),
  file("/style.css", "style.css"),
  file("/main.js", "dist/main.js")
)

const Auth = Layer.merge(SessionsLive, OneTimeTokensLive).pipe(
  Layer.provideMerge(Layer.merge(TokenAuthLive, TokenIssuer.layer())),
  Layer.provideMerge(RevocationLive)
)

HttpRouter.serve(Routes, { disableLogger: true }).pipe(
  Layer.provide(Loopback),
  Layer.provide([Auth, Passwords.layer]),
  launch
)
