import { Config, Effect, Layer } from "effect"
import { HttpRouter } from "effect/http"
import { HttpApiBuilder } from "effect/http-api"
import { AuthenticationLive, AuthorizationLive, RevocationLive, TokenAuthLive } from "effect4-token-auth"
import { BankApi } from "../contract.js"
import { Loopback, launch } from "../serve.js"
import { AccountHandlers } from "./account.js"

// The page is on the login service's origin.
const Cors = Layer.unwrap(
  Effect.map(Config.String("TOKEN_ISSUER"), (page) =>
    HttpRouter.cors({ allowedOrigins: [page], credentials: true, exposedHeaders: ["WWW-Authenticate"] })
  )
)

const Routes = HttpApiBuilder.layer(BankApi).pipe(
  Layer.provide(AccountHandlers),
  Layer.provide([AuthenticationLive, AuthorizationLive(BankApi)]),
  Layer.provide(Cors)
)

HttpRouter.serve(Routes, { disableLogger: true }).pipe(
  Layer.provide(Loopback),
  Layer.provide(TokenAuthLive),
  Layer.provide(RevocationLive),
  launch
)
