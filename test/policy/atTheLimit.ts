// Loads the deepest policy of each kind and asks it. Run it with --no-liftoff, for the stack use of a warm engine.

import { randomBytes } from "node:crypto"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { RevocationMemory, TokenAuth } from "effect-token-auth"
import { Cedar } from "effect-token-auth/cedar"
import { withClaims } from "effect-token-auth/testing"
import { Effect, Layer } from "../effect/core.js"
import { deepest, facts, nestings } from "./nestings.js"

const hs256 = { format: "jwt", algorithm: "HS256", key: randomBytes(32).toString("hex") }
const policiesPath = mkdtempSync(join(tmpdir(), "token-auth-"))
process.once("exit", () => rmSync(policiesPath, { recursive: true }))

for (const [name, policy] of Object.entries(nestings)) {
  writeFileSync(join(policiesPath, "a.cedar"), policy(deepest[name]))
  const result = await Cedar.authorize({ action: "read", resource: { type: "Document", id: "1" }, ...facts }).pipe(
    withClaims({ sub: "user:1" }),
    Effect.provide(Layer.provide(TokenAuth.layer({ ...hs256, cedar: { policiesPath } }), RevocationMemory)),
    Effect.match({ onSuccess: () => "ok", onFailure: String }),
    Effect.runPromise
  )
  console.log(`${name}: ${result}`)
}
