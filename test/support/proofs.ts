import { createHash, createHmac, randomUUID, sign } from "node:crypto"
import { base64url, pairOf } from "./pairs.js"

export const publicUrl = "https://api.example"

const sha256 = (text) => createHash("sha256").update(text).digest("base64url")

/** The claim that binds a token to a pair. */
export const boundTo = ({ jwk } = pairOf("P-256")) => ({
  cnf: { jkt: sha256(JSON.stringify(jwk, ["crv", "e", "kty", "n", "x", "y"])) }
})

const signers = {
  ES256: (data, key) => sign("sha256", data, { key, dsaEncoding: "ieee-p1363" }),
  ES384: (data, key) => sign("sha384", data, { key, dsaEncoding: "ieee-p1363" }),
  RS256: (data, key) => sign("sha256", data, key),
  EdDSA: (data, key) => sign(null, data, key),
  Ed25519: (data, key) => sign(null, data, key),
  HS256: (data) => createHmac("sha256", "key").update(data).digest(),
  none: () => Buffer.alloc(0)
}

/** A proof for `GET /me`, made without jose, and wrong in whatever way the test says. */
export const proofFor = (token, claims = {}, header = {}, pair = pairOf("P-256")) => {
  const head = { typ: "dpop+jwt", alg: "ES256", jwk: pair.jwk, ...header }
  const payload = {
    jti: randomUUID(),
    htm: "GET",
    htu: `${publicUrl}/me`,
    iat: Math.floor(Date.now() / 1000),
    ath: sha256(token),
    ...claims
  }
  const signed = `${base64url(head)}.${base64url(payload)}`
  return `${signed}.${signers[head.alg](Buffer.from(signed), pair.privateKey).toString("base64url")}`
}

export const withProof = (token, ...rest) => ({ authorization: `DPoP ${token}`, dpop: proofFor(token, ...rest) })
