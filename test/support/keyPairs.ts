import { pairOf, secretPaserk } from "./tokens.js"

/** The two kinds of key pair: their settings as options and as TOML, the type of key, and its private file. */
export const pairKinds = [
  { name: "JWT", options: { format: "jwt" }, toml: 'format = "jwt"', type: "P-256", fileOf: (pair) => pair.privatePem },
  {
    name: "v4.public",
    options: { purpose: "public" },
    toml: 'purpose = "public"',
    type: "Ed25519",
    fileOf: secretPaserk
  }
].map((kind) => ({ ...kind, pair: pairOf(kind.type) }))
