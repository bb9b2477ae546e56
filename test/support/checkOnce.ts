// Makes one check and closes the layer. Nothing here ends the process, so it ends only if nothing is left open.

import { Claims, Revocation, RevocationLive } from "effect-token-auth"
import { DateTime, Effect } from "../effect/core.js"

const claims = new Claims({ sub: "a", tokenId: "a", exp: DateTime.nowUnsafe() })
const result = await Effect.flatMap(Revocation, ({ check }) => Effect.exit(check(claims))).pipe(
  Effect.provide(RevocationLive),
  Effect.runPromise
)
console.log(result._tag)
