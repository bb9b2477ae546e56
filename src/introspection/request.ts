import { type JsonObject, parseObject } from "../core/json.js"
import { askProvider, FetchProblem, readBody, showUrl, statusProblem } from "../core/keys/download.js"

const formEncoded = (text: string): string => new URLSearchParams({ "": text }).toString().slice(1)

/** RFC 6749 §2.3.1: both parts are form-encoded first. */
export const basicLogin = (clientId: string, secret: string): string =>
  `Basic ${Buffer.from(`${formEncoded(clientId)}:${formEncoded(secret)}`).toString("base64")}`

/** Some providers refuse a token that is none of theirs, where RFC 7662 §2.2 has them call it inactive. */
const aboutTheToken = new Set<unknown>(["unsupported_token_type", "invalid_token"])

/** RFC 7662 §2.1. Rejects with `FetchProblem`. */
export const introspect = (
  url: string,
  authorization: string,
  token: string,
  signal: AbortSignal
): Promise<JsonObject> => {
  const body = new URLSearchParams({ token, token_type_hint: "access_token" })
  return askProvider(
    url,
    { method: "POST", headers: { accept: "application/json", authorization }, body, signal },
    async (response) => {
      const { status } = response
      const answer = parseObject(await readBody(url, response))
      if (status === 200 && answer !== undefined) return answer
      if (status === 200)
        throw new FetchProblem(`${showUrl(url)} answered with something other than a JSON object`, { status })
      if (status === 400 && aboutTheToken.has(answer?.error)) return { active: false }
      if (status === 401 || status === 403 || answer?.error === "invalid_client")
        throw new FetchProblem(`${showUrl(url)} refused client_id and its secret, with status ${status}`, {
          status,
          permanent: true
        })
      throw statusProblem(url, response, "set url to the endpoint's final URL")
    }
  )
}
