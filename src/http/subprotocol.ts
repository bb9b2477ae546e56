// A page can set no header on a WebSocket, but it can offer `bearer.<token>` as a protocol.

import { TokenProblem } from "../formats/tokens/TokenProblem.js"

export const protocolHeader = "sec-websocket-protocol"

const prefix = "bearer."

interface NodeRequest {
  readonly headers: Record<string, unknown>
  readonly rawHeaders: Array<string>
}

const protocolsIn = (header: string): ReadonlyArray<string> => header.split(",").map((protocol) => protocol.trim())

const isToken = (protocol: string): boolean => protocol.startsWith(prefix)

const withoutTokens = (header: string): string =>
  protocolsIn(header)
    .filter((protocol) => !isToken(protocol))
    .join(", ")

const hidden = new WeakMap<object, string>()

/** Takes the token out of an upgrade before the platform sees it, which would echo it, and copy it into a span. */
export const hideOfferedToken = (request: NodeRequest): void => {
  const offered = request.headers[protocolHeader]
  if (typeof offered !== "string" || !protocolsIn(offered).some(isToken)) return
  const others = withoutTokens(offered)
  hidden.set(request, [...(others ? [others] : []), ...protocolsIn(offered).filter(isToken)].join())
  if (others === "") delete request.headers[protocolHeader]
  else request.headers[protocolHeader] = others
  request.rawHeaders.forEach((value, index, all) => {
    if (index % 2 === 1 && all[index - 1]?.toLowerCase() === protocolHeader) all[index] = withoutTokens(value)
  })
}

/** What the request offered, if a token has been taken out of that. */
export const hiddenOffer = (request: object): string | undefined => hidden.get(request)

/** A server answers with the first protocol, and a browser hangs up on an answer with none. */
export const offeredToken = (offered: string | undefined): string | TokenProblem | undefined => {
  const protocols = protocolsIn(offered ?? "")
  const [token, rival] = protocols.filter(isToken)
  if (token === undefined) return undefined
  if (rival !== undefined) return new TokenProblem("malformed", "two tokens are offered as protocols")
  if (token === protocols[0]) return new TokenProblem("malformed", "bearer.<token> must come after a real protocol")
  return token.slice(prefix.length)
}
