import { Effect, Layer } from "effect"
import { FetchHttpClient } from "effect/http"
import { HttpApiClient } from "effect/http-api"
import { sessionClient } from "effect4-token-auth/client"
import { BankApi, LoginApi } from "../contract.js"

/** The bundler fills it in. */
declare const API_URL: string

export const session = sessionClient({ refreshUrl: "/auth/refresh", origins: [API_URL] })

// The API is on another origin, which gets cookies only on request.
const Fetch = Layer.provide(
  FetchHttpClient.layer,
  Layer.succeed(FetchHttpClient.RequestInit, { credentials: "include" })
)

export const [{ login, reset, devices }, { account }] = await Effect.all([
  HttpApiClient.make(LoginApi, { transformClient: session.http }),
  HttpApiClient.make(BankApi, { baseUrl: API_URL, transformClient: session.http })
]).pipe(Effect.provide(Fetch), Effect.runPromise)
