import { type ClaimMapping, claimAt, textField } from "../../formats/tokens/claimMapping.js"
import { confirmationIn } from "../../formats/tokens/confirmation.js"
import { TokenProblem } from "../../formats/tokens/TokenProblem.js"
import type { IssuerSettings } from "../../settings/issuerSettings.js"
import { isObject, type JsonObject } from "../../util/json.js"
import { quoted } from "../../util/text.js"

const inactive = new TokenProblem(
  "signature",
  "its issuer says that it is not active: it is unknown there, expired or revoked, or client_id may not ask about it",
  "The token is not active"
)

/** The members in which providers tell the kinds of token apart. */
const kindMembers = ["token_type", "token_use", "typ"]

/** Where providers name the user, in lower case and without `_`. Only `username` is RFC 7662's own. */
const userMembers = new Set("username preferredusername user userid uid upn login email resourceownerid".split(" "))

const memberNamingUser = (answer: JsonObject, { username = [], email = [] }: ClaimMapping): string | undefined => {
  const inExt = isObject(answer.ext) ? Object.keys(answer.ext).map((name) => `ext.${name}`) : []
  const usual = [...Object.keys(answer), ...inExt].filter((path) =>
    userMembers.has(path.replace(/^ext\.|_/g, "").toLowerCase())
  )
  return ["username", ...usual, ...username, ...email].find((name) => (claimAt(answer, name) ?? "") !== "")
}

const mark = Symbol("the member that the mapping reads")

/** Under a mapping such as `["sub", "client_id"]`, which must neither rename `client:<id>` nor make a user the client. */
const fallsBackToClient = (payload: JsonObject, mapping: ClaimMapping): boolean =>
  ["sub", "client_id"].every((name) => textField({ ...payload, [name]: mark }, mapping, "sub") === mark) &&
  (payload.sub ?? "") === ""

/** The payload that a JWT with the same meaning would have (RFC 7662 §2.2). */
export const payloadIn = (
  answer: JsonObject,
  token: string,
  { issuer, claims: mapping }: IssuerSettings
): JsonObject | TokenProblem => {
  if (answer.active !== true) return inactive
  const kinds = kindMembers.map((name) => (typeof answer[name] === "string" ? answer[name].toLowerCase() : ""))
  if (kinds.some((kind) => kind.includes("refresh")))
    return new TokenProblem("claims", "its issuer says that it is a refresh token")
  if (kinds.includes("dpop") && !confirmationIn(answer).thumbprint)
    return new TokenProblem("claims", 'its issuer says that it is bound by DPoP, but names no key in "cnf"')

  // A provider may give the token itself as its "jti", which would then reach the audit and the store.
  const payload = Object.fromEntries(
    Object.entries(answer).filter(([name, value]) => name !== "active" && value !== token)
  )
  const { client_id: client, iss } = payload
  const hasSubject = (textField(payload, mapping, "sub") ?? "") !== "" && !fallsBackToClient(payload, mapping)
  const user = hasSubject ? undefined : memberNamingUser(payload, mapping)
  if (user !== undefined)
    return new TokenProblem(
      "claims",
      `its issuer names a user in ${quoted(user)}, but no subject; if that is unique, set claims = { sub = ["sub", ${quoted(user)}] }`
    )
  const isClients = !hasSubject && (payload.sub ?? "") === "" && typeof client === "string" && client !== ""
  return {
    ...payload,
    ...(isClients && { sub: `client:${client}` }),
    // It is the issuer itself who has answered.
    ...(iss == null && issuer !== undefined && { iss: issuer })
  }
}
