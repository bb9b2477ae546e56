import { unverifiedJwtPayload } from "../../formats/tokens/jwt.js"
import { TokenProblem } from "../../formats/tokens/TokenProblem.js"
import { Claims } from "../../model/Claims.js"
import { KeysUnavailable } from "../../model/errors.js"
import type { AnsweringIssuer } from "../issuers.js"
import { readPayload } from "../readClaims.js"
import { slashHint } from "../slashHint.js"
import { Verified, type VerifyFailure } from "../Verified.js"
import { payloadIn } from "./answer.js"
import { isForeign } from "./foreignTokens.js"

const notText = new TokenProblem("malformed", "it holds a space, or a character beyond printable ASCII")

const withheld = (token: string, issuer: string | undefined): TokenProblem => {
  const hint = slashHint([unverifiedJwtPayload(token)?.iss], [issuer], "issuer")
  return new TokenProblem(
    "malformed",
    `it is plainly another issuer's token or a refresh token, so it is not sent for introspection${hint}`
  )
}

/** Asks the issuer about a token (RFC 7662). Without a "jti", its id is the hash of the token itself. */
export const verifyByAsking = async (
  token: string,
  issuer: AnsweringIssuer,
  wasActive: boolean,
  now: () => number
): Promise<Verified | VerifyFailure> => {
  const { settings, otherSettings, introspector, cache } = issuer
  if (!/^[!-~]+$/.test(token)) return notText
  if (isForeign(token, settings, otherSettings)) return withheld(token, settings.issuer)
  const askedAt = now()
  const answer = await introspector.ask(token, wasActive, now)
  if (answer instanceof KeysUnavailable) return answer
  const payload = payloadIn(answer, token, settings)
  const claims = payload instanceof TokenProblem ? payload : readPayload(payload, token, issuer, now())
  if (!(claims instanceof Claims)) return claims
  return new Verified(token, claims, settings.clockTolerance, {
    kind: "answer",
    hold: (time) => time >= askedAt && time < askedAt + cache
  })
}
