// A browser can import this file too, to make an `HttpApiClient`.
import { HttpApi, HttpApiEndpoint, HttpApiError, HttpApiGroup, HttpApiSchema } from "@effect/platform"
import { Schema } from "effect"
import { Authentication, RevocationUnavailable, withAccess } from "effect-token-auth/api"

/** What every token of this API says. */
export const TenantClaims = Schema.Struct({ sub: Schema.String, tenant: Schema.NonEmptyString })

const Project = Schema.Struct({ name: Schema.NonEmptyString })

const Tokens = Schema.Struct({ access_token: Schema.String, refresh_token: Schema.String, expires_in: Schema.Number })

const Account = HttpApiGroup.make("account")
  .add(
    HttpApiEndpoint.post("logIn", "/login")
      .setPayload(Schema.Struct({ username: Schema.String, password: Schema.String }))
      .addSuccess(Tokens)
      .addError(HttpApiError.Unauthorized)
      .addError(RevocationUnavailable)
  )
  .add(HttpApiEndpoint.get("me", "/me").addSuccess(TenantClaims).middleware(Authentication))

const Projects = HttpApiGroup.make("projects")
  .add(HttpApiEndpoint.get("list", "/projects").addSuccess(Schema.Array(Project)))
  .add(
    HttpApiEndpoint.post("create", "/projects")
      .setPayload(Project)
      .pipe(withAccess({ perms: ["projects:write"] }))
  )
  .add(
    HttpApiEndpoint.del("remove")`/projects/${HttpApiSchema.param("name", Schema.String)}`.pipe(
      withAccess({ roles: ["admin"] })
    )
  )
  .pipe(withAccess({ perms: ["projects:read"] }))

export const Api = HttpApi.make("example").add(Account).add(Projects)
