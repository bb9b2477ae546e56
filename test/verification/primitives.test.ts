import { expect, it } from "vitest"
import { decodeKeys } from "../../src/formats/keys/decodeKeys.js"
import { pasetoFormat } from "../../src/formats/tokens/paseto.js"
import { loadNoble, loadSodium } from "../../src/formats/tokens/primitives.js"
import { flipBit, secret } from "../support/tokens.js"

it("libsodium and its fallback read each other's v4.local tokens, and give a key the same id", async () => {
  const [key] = decodeKeys(secret, { algorithms: ["v4.local"], use: "verify", encoding: "raw" })
  const both = await Promise.all([loadSodium, loadNoble].map((load) => pasetoFormat("v4.local", "bound", load)))
  for (const [writer, reader] of [both, both.toReversed()]) {
    for (const length of [0, 30, 64, 5000]) {
      const payload = { exp: "2030-01-01T00:00:00Z", text: "é".repeat(length) }
      const token = await writer.seal(payload, key, reader.derivedId(key))
      expect(JSON.parse(Buffer.from(await reader.read(token).open(key)))).toEqual(payload)
      expect([reader.read(token).kid, (await reader.read(flipBit(token)).open(key)).reason]).toEqual([
        writer.derivedId(key),
        "signature"
      ])
    }
  }
})
