// Makes one check and closes the layer. Nothing here ends the process, so it ends only if nothing is left open.
import { DateTime, Effect } from "effect"
import { Claims, Revocation, RevocationLive } from "effect-token-auth"

const claims = new Claims({ sub: "a", tokenId: "a", exp: DateTime.unsafeNow() })
const result = await Effect.flatMap(Revocation, ({ check }) => Effect.either(check(claims))).pipe(
  Effect.provide(RevocationLive),
  Effect.runPromise
)
console.log(result._tag)
