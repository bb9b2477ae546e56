import { isObject, type JsonObject } from "../core/json.js"
import { Refusal } from "../core/tokens/Refusal.js"

const inactive = new Refusal(
  "signature",
  "its issuer says that it is not active: it is unknown there, expired or revoked, or client_id may not ask about it",
  "The token is not active"
)

/** The members in which providers tell the kinds of token apart. */
const kindMembers = ["token_type", "token_use", "typ"]

/** The payload that a JWT with the same meaning would have (RFC 7662 §2.2). */
export const payloadIn = (answer: JsonObject, token: string, issuer: string | undefined): JsonObject | Refusal => {
  if (answer.active !== true) return inactive
  const kinds = kindMembers.map((name) => (typeof answer[name] === "string" ? answer[name].toLowerCase() : ""))
  if (kinds.some((kind) => kind.includes("refresh")))
    return new Refusal("claims", "its issuer says that it is a refresh token")
  if (kinds.includes("dpop") && !(isObject(answer.cnf) && answer.cnf.jkt))
    return new Refusal("claims", 'its issuer says that it is bound by DPoP, but names no key in "cnf"')

  // A provider may give the token itself as its "jti", which would then reach the audit and the store.
  const payload = Object.fromEntries(
    Object.entries(answer).filter(([name, value]) => name !== "active" && value !== token)
  )
  const { sub, client_id: client, iss } = payload
  return {
    ...payload,
    ...((sub ?? "") === "" && typeof client === "string" && client !== "" && { sub: `client:${client}` }),
    // It is the issuer itself who has answered.
    ...(iss == null && issuer !== undefined && { iss: issuer })
  }
}
