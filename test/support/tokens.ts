import { createHmac, randomBytes, randomUUID } from "node:crypto"
import { Claims, RevocationMemory, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import jsonwebtoken from "jsonwebtoken"
import * as pasetoTs from "paseto-ts/v4"
import { DateTime, Effect, Layer } from "../effect/core.js"
import { base64url, newPair, pairOf } from "./pairs.js"
import { outcome, service } from "./world.js"

export { base64url, newPair, pairOf }

export const secret = randomBytes(32)

/** Options for HS256 on `secret`. */
export const hs256 = { format: "jwt", algorithm: "HS256", key: secret }

export const inAnHour = () => Math.floor(Date.now() / 1000) + 3600

/** A JWT from `jsonwebtoken`. The payload is signed as text, so that it may be wrong in any way. */
export const jwt = (claims = {}, key = secret, algorithm = "HS256", header = {}) =>
  jsonwebtoken.sign(
    typeof claims === "string" ? claims : JSON.stringify({ sub: "user:1", exp: inAnHour(), ...claims }),
    key,
    {
      algorithm,
      header: { typ: "JWT", ...header }
    }
  )

/** For what `jsonwebtoken` refuses to make. */
export const handMadeJwt = (header, claims, key) => {
  const signed = `${base64url(header)}.${base64url(claims)}`
  return `${signed}.${key === undefined ? "" : createHmac("sha256", key).update(signed).digest("base64url")}`
}

const pasetoClaims = (claims) => ({ sub: "user:1", exp: new Date(inAnHour() * 1000).toISOString(), ...claims })
const asGiven = { addExp: false, addIat: false, validatePayload: false }

export const localPaserk = (key) => `k4.local.${Buffer.from(key).toString("base64url")}`

export const secretPaserk = ({ privateKey }) => {
  const { d, x } = privateKey.export({ format: "jwk" })
  return `k4.secret.${Buffer.concat([Buffer.from(d, "base64url"), Buffer.from(x, "base64url")]).toString("base64url")}`
}

/** A v4.local token from `paseto-ts`. */
export const localToken = (claims = {}, key = secret, options = {}) =>
  pasetoTs.encrypt(localPaserk(key), JSON.stringify(pasetoClaims(claims)), { ...asGiven, ...options })

/** A v4.public token from `paseto-ts`. */
export const publicToken = (claims = {}, pair = pairOf("Ed25519"), options = {}) =>
  pasetoTs.sign(secretPaserk(pair), JSON.stringify(pasetoClaims(claims)), { ...asGiven, ...options })

/** One bit of the given dot-separated part. */
export const flipBit = (token, part = 2) => {
  const parts = token.split(".")
  const bytes = Buffer.from(parts[part], "base64url")
  bytes[bytes.length - 5] ^= 1
  return parts.with(part, bytes.toString("base64url")).join(".")
}

export const authLayer = (options) => Layer.provideMerge(TokenAuth.layer(options), RevocationMemory)

export const authWith = (options) => service(TokenAuth, authLayer(options))

export const issuerWith = (options) => service(TokenIssuer, TokenIssuer.layer(options))

/** What a service with these options says to a token. */
export const verdict = (options, token) =>
  Effect.scoped(Effect.flatMap(authWith(options), (auth) => outcome(auth.authenticate(token))))

export const claimsFrom = (options, token) =>
  Effect.scoped(Effect.flatMap(authWith(options), (auth) => auth.authenticate(token)))

/** Claims with ids of their own, issued a second ago and good for an hour. */
export const someClaims = (fields = {}, now = Date.now()) =>
  new Claims({
    sub: `user:${randomUUID()}`,
    tokenId: randomUUID(),
    iat: DateTime.makeUnsafe(now - 1000),
    exp: DateTime.makeUnsafe(now + 3_600_000),
    ...fields
  })
