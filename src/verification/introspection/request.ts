import { askProvider, FetchProblem, readBody, showUrl, statusProblem } from "../../remote/download.js"
import { type JsonObject, parseObject } from "../../util/json.js"

/** How this service logs in at the provider (RFC 6749 §2.3.1). */
export interface ClientLogin {
  readonly clientId: string
  readonly secret: string
  readonly clientAuth: "basic" | "post"
}

const formEncoded = (text: string): string => new URLSearchParams({ "": text }).toString().slice(1)

/** RFC 6749 §2.3.1: both parts are form-encoded first. */
const basicLogin = ({ clientId, secret }: ClientLogin): string =>
  `Basic ${Buffer.from(`${formEncoded(clientId)}:${formEncoded(secret)}`).toString("base64")}`

/** The same whatever the secret holds, so that the log tells nothing of it. */
const loginAdvice = {
  basic:
    'if both are right, set client_auth = "post", since some providers take no Basic, or do not decode characters such as @+/= in it',
  post: 'if both are right, the provider may want client_auth = "basic"'
}

/** Some providers refuse a token that is none of theirs, where RFC 7662 §2.2 has them call it inactive. */
const aboutTheToken = new Set<unknown>(["unsupported_token_type", "invalid_token"])

/** RFC 7662 §2.1. Rejects with `FetchProblem`. */
export const introspect = (
  url: string,
  login: ClientLogin,
  token: string,
  signal: AbortSignal
): Promise<JsonObject> => {
  const inBody = login.clientAuth === "post"
  const headers = { accept: "application/json", ...(!inBody && { authorization: basicLogin(login) }) }
  const body = new URLSearchParams({
    token,
    token_type_hint: "access_token",
    ...(inBody && { client_id: login.clientId, client_secret: login.secret })
  })
  return askProvider(url, { method: "POST", headers, body, signal }, async (response) => {
    const { status } = response
    const answer = parseObject(await readBody(url, response))
    if (status === 200 && answer !== undefined) return answer
    if (status === 200)
      throw new FetchProblem(`${showUrl(url)} answered with something other than a JSON object`, { status })
    if (status === 400 && aboutTheToken.has(answer?.error)) return { active: false }
    if (status === 401 || status === 403 || answer?.error === "invalid_client")
      throw new FetchProblem(
        `${showUrl(url)} refused client_id and its secret, with status ${status}; ${loginAdvice[login.clientAuth]}`,
        {
          status,
          permanent: true
        }
      )
    throw statusProblem(url, response, "set url to the endpoint's final URL")
  })
}
