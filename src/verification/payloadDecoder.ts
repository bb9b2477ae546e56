import * as Effect from "effect/Effect"
import { catchError } from "../compat/runtime.js"
import { type Decoder, jsonDecoder, pathOfFailure } from "../compat/schema.js"
import { type Claims, payloadOf } from "../model/Claims.js"
import { TokenInvalid } from "../model/errors.js"
import { quoted } from "../util/text.js"

/** Decodes a token's payload with the app's schema. A refusal names the claim; the schema's own message would quote it. */
export const payloadDecoder = <A, I, R>(
  schema: Decoder<A, I, R>,
  owner: "RequiredClaims" | "requiredClaims" | "claimsAs"
): ((claims: Claims) => Effect.Effect<A, TokenInvalid, R>) => {
  const decode = jsonDecoder(schema)
  return (claims) =>
    catchError(decode(payloadOf(claims)), (error) =>
      Effect.flatMap(pathOfFailure(error), (path) => {
        const problem =
          path.length === 0
            ? "its payload does not fit"
            : `its ${quoted(path.map(String).join(".").slice(0, 100))} is missing or does not fit`
        return Effect.fail(new TokenInvalid({ reason: "claims", detail: `${problem} the schema given to ${owner}` }))
      })
    )
}
