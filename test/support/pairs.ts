import { generateKeyPairSync } from "node:crypto"

export const newPair = (type, bits = 2048) => {
  const pair =
    type === "RSA"
      ? generateKeyPairSync("rsa", { modulusLength: bits })
      : type === "Ed25519"
        ? generateKeyPairSync("ed25519")
        : generateKeyPairSync("ec", { namedCurve: type })
  return {
    ...pair,
    publicPem: pair.publicKey.export({ type: "spki", format: "pem" }),
    privatePem: pair.privateKey.export({ type: "pkcs8", format: "pem" }),
    jwk: pair.publicKey.export({ format: "jwk" })
  }
}

const pairs = new Map()

/** One pair of each type for a whole file, since RSA keys are slow to make. */
export const pairOf = (type) => pairs.get(type) ?? pairs.set(type, newPair(type)).get(type)

export const base64url = (value) =>
  Buffer.from(typeof value === "string" ? value : JSON.stringify(value)).toString("base64url")
