// A browser can import this file too, to make an `HttpApiClient`.
import { HttpApi, HttpApiEndpoint, HttpApiGroup } from "@effect/platform"
import { Schema } from "effect"
import { Authentication } from "effect-token-auth/api"

export const Api = HttpApi.make("example").add(
  HttpApiGroup.make("account")
    .add(HttpApiEndpoint.get("me", "/me").addSuccess(Schema.Struct({ sub: Schema.String })))
    .middleware(Authentication)
)
