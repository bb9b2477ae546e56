import * as Effect from "effect/Effect"
import { jwtFormat } from "../formats/tokens/jwt.js"
import { pasetoFormat } from "../formats/tokens/paseto.js"
import type { TokenFormat } from "../formats/tokens/TokenFormat.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"

export const tokenFormatOf = ({
  format,
  algorithms,
  typ,
  implicitAssertion
}: IssuerSettings): Effect.Effect<TokenFormat> =>
  format === "jwt"
    ? Effect.succeed(jwtFormat(algorithms, typ))
    : Effect.promise(() => pasetoFormat(algorithms?.[0] === "v4.public" ? "v4.public" : "v4.local", implicitAssertion))
