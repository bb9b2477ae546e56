import { parseObject } from "../util/json.js"
import { download, FetchProblem, urlProblem } from "./download.js"
import { freshFor } from "./freshness.js"

/** What was wanted from a provider's metadata. */
export interface DiscoveryResult {
  /** The endpoint that was asked for, fit to be fetched. */
  readonly endpoint: string
  readonly freshFor: number
}

const withoutSlash = (url: string): string => url.replace(/\/$/, "")

/** OpenID Connect Discovery 1.0 §4 appends its name. RFC 8414 §3.1 puts its own before the path, yet some append it. */
const metadataUrls = (issuer: string): ReadonlyArray<string> => {
  const { origin, pathname } = new URL(issuer)
  const oauth = "/.well-known/oauth-authorization-server"
  return [
    `${withoutSlash(issuer)}/.well-known/openid-configuration`,
    origin + oauth + withoutSlash(pathname),
    ...(pathname === "/" ? [] : [withoutSlash(issuer) + oauth])
  ]
}

const quote = (text: string): string => JSON.stringify(text.slice(0, 300))

/** A provider behind a proxy or in a container gives its public URLs, which may be out of reach from here. */
const reachable = (url: string, named: string, issuer: string): string => {
  if (url.startsWith(`${withoutSlash(named)}/`)) return withoutSlash(issuer) + url.slice(withoutSlash(named).length)
  const origin = URL.canParse(named) ? new URL(named).origin : undefined
  return origin !== undefined && url.startsWith(`${origin}/`) ? new URL(issuer).origin + url.slice(origin.length) : url
}

const mismatchAdvice = ({ issuer, member }: DiscoveryQuery, named: string, endpoint: string): string => {
  if (withoutSlash(named) === withoutSlash(issuer)) return `set issuer = ${quote(named)}, since the final slash counts`
  const setting = member === "jwks_uri" ? "remove discovery, and set jwks_url" : "set introspection's url"
  const tenant = /\{tenantid\}/i.test(named) ? ", with your tenant's id in place of {tenantid}" : ""
  return `if that is your provider, ${setting} = ${quote(reachable(endpoint, named, issuer))} and issuer = ${quote(named)}${tenant}`
}

const read = async (url: string, query: DiscoveryQuery, signal: AbortSignal): Promise<DiscoveryResult> => {
  const { issuer, member, allowHttp } = query
  const { body, headers } = await download(url, "application/json", signal)
  const document = parseObject(body)
  const endpoint = document?.[member]
  if (typeof document?.issuer !== "string" || typeof endpoint !== "string") {
    throw new FetchProblem(`${url} is not an OpenID configuration with "issuer" and "${member}"`, { status: 200 })
  }
  if (document.issuer !== issuer) {
    const advice = mismatchAdvice(query, document.issuer, endpoint)
    throw new FetchProblem(`${url} names the issuer ${quote(document.issuer)}; ${advice}`, { permanent: true })
  }
  const problem = urlProblem(endpoint, allowHttp)
  if (problem !== undefined) throw new FetchProblem(`the ${member} in ${url} ${problem}`, { permanent: true })
  return { endpoint: new URL(endpoint).href, freshFor: freshFor(headers) }
}

export interface DiscoveryQuery {
  readonly issuer: string
  /** The member that holds the endpoint, such as `jwks_uri`. */
  readonly member: string
  readonly allowHttp: boolean
}

/** The server is up, and has no such document. Many answer an unknown path with a login or a web page. */
const isAbsent = ({ status, backOff }: FetchProblem): boolean =>
  status !== undefined && status < 500 && backOff === undefined

/** An issuer's metadata, from the first place that has it. Rejects with `FetchProblem`. */
export const discover = async (query: DiscoveryQuery, signal: AbortSignal): Promise<DiscoveryResult> => {
  const problems: Array<string> = []
  for (const url of metadataUrls(query.issuer)) {
    try {
      return await read(url, query, signal)
    } catch (error) {
      if (!(error instanceof FetchProblem && isAbsent(error))) throw error
      problems.push(error.message)
    }
  }
  throw new FetchProblem(`${problems[0]} (RFC 8414's path has no metadata either)`)
}
