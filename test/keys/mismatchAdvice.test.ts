import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { signer } from "../support/provider.js"
import { authLayer, verdict } from "../support/tokens.js"
import { startupError } from "../support/world.js"

const a = signer("a")
// Nothing listens there, as with a port that only the container's host has.
const outside = "http://127.0.0.1:1"

// HERE stands for the provider's address as the service reaches it.
it.live.each([
  ["Keycloak inside Docker", "/realms/r", `${outside}/realms/r`, `${outside}/realms/r/certs`, "/realms/r/certs"],
  ["Keycloak with a back channel", "/realms/r", `${outside}/realms/r`, "HERE/realms/r/certs", "/realms/r/certs"],
  ["a proxy that adds a prefix", "/r", `${outside}/auth/r`, `${outside}/auth/r/certs`, "/r/certs"],
  ["keys beside the issuer's path", "/o/app/", `${outside}/o/app/`, `${outside}/keys?app=1`, "/keys?app=1"],
  ["Entra's common endpoint", "/common/v2.0", "HERE/{tenantid}/v2.0", "HERE/common/keys", "/common/keys"],
  ["a final slash", "", "HERE/", "HERE/keys", "/keys"]
])("discovery names another issuer, and the advice works: %s", ([, path, named, jwksUri, keysPath]) =>
  Effect.gen(function* () {
    const { url } = yield* nodeServer((request, response) => {
      if (request.url === keysPath) return response.end(JSON.stringify({ keys: [a.published] }))
      if (request.url !== `${path.replace(/\/$/, "")}/.well-known/openid-configuration`)
        return response.writeHead(404).end()
      response.end(JSON.stringify({ issuer: named, jwks_uri: jwksUri }).replaceAll("HERE", url))
    })
    const { message } = yield* startupError(authLayer({ issuer: url + path, discovery: true, audience: "api" }))

    const told = (setting) => new RegExp(`${setting} = "(.*?)"`).exec(message)?.[1]
    const options = {
      audience: "api",
      discovery: !message.includes("remove discovery"),
      jwksUrl: told("jwks_url"),
      issuer: message.includes("in place of {tenantid}") ? told("issuer").replace("{tenantid}", "ours") : told("issuer")
    }
    const iss = named.replace("HERE", url).replace("{tenantid}", "ours")
    expect(yield* verdict(options, a.token({ iss }))).toBe("ok")
    expect(yield* verdict(options, a.token({ iss: `${url}/theirs/v2.0` }))).toBe("TokenInvalid:issuer")
  })
)
