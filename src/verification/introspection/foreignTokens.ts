import { unverifiedJwtPayload } from "../../formats/tokens/jwt.js"
import { refreshTokenPrefix } from "../../formats/tokens/refreshToken.js"
import type { IssuerSettings } from "../../settings/issuerSettings.js"
import { own } from "../../util/json.js"

/** Whether a token is plainly not this provider's. Asking about it would hand the provider a credential for somewhere else. */
export const isForeign = (
  token: string,
  { issuer }: IssuerSettings,
  others: ReadonlyArray<IssuerSettings>
): boolean => {
  if (token.includes(refreshTokenPrefix)) return true
  if (/v4\.(local|public)\./.test(token)) return others.some(({ format }) => format === "paseto")
  const payload = unverifiedJwtPayload(token)
  if (payload === undefined) return false
  const iss = own(payload, "iss")
  const named = others.filter((other) => other.issuer !== undefined && other.issuer === iss)
  if (issuer !== undefined && iss === issuer) return named.some(({ introspection }) => introspection === undefined)
  const takesAnyName = others.some((other) => other.format === "jwt" && other.issuer === undefined)
  return named.length > 0 || takesAnyName || (issuer !== undefined && iss !== undefined)
}
