import Provider from "oidc-provider"
import * as openid from "openid-client"
import { Effect } from "../effect/core.js"
import { nodeServer } from "./http.js"
import { pairOf } from "./tokens.js"

/** Both need form-encoding inside Basic. */
export const resourceServer = { clientId: "api:1", clientSecret: "s3cret +%&:/=" }

const client = (client_id, client_secret, grant_types) => ({
  client_id,
  client_secret,
  grant_types,
  redirect_uris: [],
  response_types: []
})

/** A real `oidc-provider` on loopback, with the client `app`, and `openid-client` set up as that client. */
export const authorizationServer = (accessTokenFormat) =>
  Effect.gen(function* () {
    let handle
    const { url } = yield* nodeServer((request, response) => handle(request, response))
    const provider = new Provider(url, {
      jwks: { keys: [pairOf("RSA").privateKey.export({ format: "jwk" })] },
      clients: [
        client("app", "app-secret", ["client_credentials"]),
        client(resourceServer.clientId, resourceServer.clientSecret, [])
      ],
      cookies: { keys: ["unused"] },
      ttl: { ClientCredentials: 600, RefreshToken: 600, Grant: 600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        dPoP: { enabled: true },
        introspection: { enabled: true, allowedPolicy: () => true },
        revocation: { enabled: true, allowedPolicy: () => true },
        resourceIndicators: {
          enabled: true,
          getResourceServerInfo: (_, audience) => ({ audience, scope: "read whoami", accessTokenFormat })
        }
      }
    })
    handle = provider.callback()
    const config = yield* Effect.promise(() =>
      openid.discovery(new URL(url), "app", undefined, openid.ClientSecretBasic("app-secret"), {
        execute: [openid.allowInsecureRequests]
      })
    )

    return {
      url,
      config,
      tokenFor: (resource, options) =>
        Effect.promise(
          async () => (await openid.clientCredentialsGrant(config, { resource, scope: "read" }, options)).access_token
        ),
      /** As after a user's login. */
      refreshToken: Effect.promise(async () => {
        const grant = new provider.Grant({ accountId: "user:1", clientId: "app" })
        grant.addOIDCScope("openid offline_access")
        const [grantId, app] = [await grant.save(), await provider.Client.find("app")]
        return new provider.RefreshToken({
          accountId: "user:1",
          client: app,
          grantId,
          scope: "openid offline_access",
          gty: "authorization_code"
        }).save()
      })
    }
  })
