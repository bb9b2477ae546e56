import { createPrivateKey } from "node:crypto"
import { expect, it } from "vitest"
import { isAmong } from "../../src/formats/keys/Key.js"
import { pairOf } from "../support/tokens.js"

const pairs = ["RSA", "P-256", "P-384", "Ed25519"].map((type) => pairOf(type))

it("a key is among its own halves alone, and no comparison spoils the next reading of a key", () => {
  for (const pair of pairs)
    for (const other of pairs) {
      expect(isAmong({ object: pair.privateKey }, [{ object: other.publicKey }])).toBe(pair === other)
      expect(createPrivateKey(pair.privatePem).type).toBe("private")
    }
})
