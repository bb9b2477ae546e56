import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { Revocation, RevocationMemory, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { onTestFinished } from "vitest"
import { ambientStoreSettings } from "../../src/settings/storeSettings.js"
import { Effect, Layer } from "../effect/core.js"
import { blocksIn, everyBlock } from "./manual.js"
import { root } from "./process.js"
import { certificateFor, keyProvider } from "./provider.js"
import { jwt, newPair, pairOf, secret } from "./tokens.js"
import { withSettings } from "./world.js"

const [rsa, ec] = [pairOf("RSA"), pairOf("P-256")]
const files = {
  "keys/jwt.pub": rsa.publicPem,
  "keys/jwt.key": ec.privatePem,
  "keys/client-secret": "secret",
  "policies/all.cedar": everyBlock("cedar")
    .map(({ code }) => code)
    .join("")
}
for (const name of ["paseto", "current", "next", "previous"]) files[`keys/${name}.key`] = secret

/** Starts a service on a settings block, with its provider moved to loopback. A store's settings are read, not connected to. */
export const load = (code) =>
  Effect.gen(function* () {
    // As Entra ID's keys do, these have no `alg`; as Keycloak's set does, it holds an encryption key.
    const provider = yield* keyProvider([
      { ...newPair("P-256").jwk, kid: "enc", use: "enc" },
      { ...rsa.jwk, kid: "sig" },
      { ...ec.jwk, kid: "ec" }
    ])
    const toml = code.replace(/^(issuer|jwks_url) = "https?:\/\/[^/"]+/gm, `$1 = "${provider.url}`)
    const iss = [...toml.matchAll(/^issuer = "(.*)"/gm)].at(-1)?.[1]
    // The shape of the two providers that differ in more than their claims.
    if (code.includes("/x509/"))
      provider.answer = (response) => response.end(JSON.stringify({ sig: certificateFor(rsa) }))
    const signer = code.includes("/iap/")
      ? [ec.privateKey, "ES256", { kid: "ec" }]
      : [rsa.privateKey, "RS256", { kid: "sig" }]
    provider.document = { issuer: iss, introspection_endpoint: provider.url }
    const settings = withSettings(
      /\[token(?!\.store)/.test(toml) ? toml : `[token]\nkey_path = "keys/paseto.key"\n${toml}`,
      files
    )
    yield* settings(ambientStoreSettings)
    const context = yield* settings(Layer.build(Layer.provideMerge(TokenAuthLive, RevocationMemory)))
    const [{ authenticate, admit }, { revoke }] = yield* Effect.provide(Effect.all([TokenAuth, Revocation]), context)
    return {
      authenticate,
      admit,
      revoke,
      context,
      signed: (claims) => jwt({ iss, ...claims }, ...signer)
    }
  })

/** The manual's code under this heading, as a module. */
export const moduleOf = (page, title) =>
  Effect.promise(() => {
    mkdirSync(`${root}.cache`, { recursive: true })
    const folder = mkdtempSync(`${root}.cache/recipe-`)
    onTestFinished(() => rmSync(folder, { recursive: true }))
    writeFileSync(`${folder}/recipe.ts`, blocksIn(page, "ts").find(({ heading }) => heading === title).code)
    return import(`${folder}/recipe.ts`)
  })
