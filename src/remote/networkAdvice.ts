import { jsRuntime } from "../util/jsRuntime.js"

interface Attempt {
  readonly timedOut: boolean
  readonly protocol: string
  /** The host is this machine. */
  readonly local: boolean
}

/** Never the error's message, which may quote the URL's query or a proxy's password. */
const codeOf = (error: unknown): string => {
  const { code, cause, message } = Object(error) as { code?: unknown; cause?: unknown; message?: unknown }
  if (typeof code === "string") return code
  // Deno has no codes.
  const certificate = /invalid peer certificate: (\w+)/.exec(String(message))?.[1]
  return certificate ?? (cause === undefined ? "connection failed" : codeOf(cause))
}

const unknownAuthority = /SELF_SIGNED_CERT|^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)|^UnknownIssuer$/

/** What a firewall that allows only its proxy causes, as Node, Bun and Deno name it. */
const unreachable =
  /^(E(NOTFOUND|AI_AGAIN|CONNREFUSED|CONNRESET|TIMEDOUT|NETUNREACH|HOSTUNREACH|ACCES|PERM)|UND_ERR_(CONNECT_TIMEOUT|SOCKET)|ConnectionRefused|FailedToOpenSocket|timed out|connection failed)$/

const authorityAdvice = (): string => {
  const variable = jsRuntime() === "deno" ? "DENO_CERT" : "NODE_EXTRA_CA_CERTS"
  return `. If its certificate is self-signed or from a private CA, start the process with ${variable} set to a PEM file of that CA`
}

/** `NODE_USE_ENV_PROXY` came with Node 24.0, and then to 22.21. */
const nodeCanProxy = (): boolean => {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number)
  return major >= 24 || (major === 22 && minor >= 21)
}

const proxyAdvice = ({ protocol, local }: Attempt): string => {
  const variable = protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY"
  const lead = `. If it must be reached through a proxy, start the process with ${variable} set to the proxy's URL`
  // These need nothing more, and under Deno reading a variable takes a permission.
  if (jsRuntime() !== "node") return local ? "" : lead
  const { env, execArgv, versions } = process
  const isSet = Boolean(env[variable] || env[variable.toLowerCase()])
  if (local && !isSet) return ""
  if (!nodeCanProxy()) {
    return `${lead}. Node ${versions.node} ignores that by itself: install undici@7 and first call its setGlobalDispatcher(new EnvHttpProxyAgent()), or use Node 24 with NODE_USE_ENV_PROXY=1`
  }
  const isOn = env.NODE_USE_ENV_PROXY === "1" || [...execArgv, env.NODE_OPTIONS].join().includes("--use-env-proxy")
  return isOn && isSet
    ? `. Check the proxy that ${variable} names, or list the host in NO_PROXY`
    : `${lead} and NODE_USE_ENV_PROXY=1, without which Node ignores it`
}

/** The cause of a failed `fetch` in brackets, and what to set on the runtime that is running. */
export const explainFailure = (error: unknown, attempt: Attempt): string => {
  const code = attempt.timedOut ? "timed out" : codeOf(error)
  if (jsRuntime() === "workerd") return `(${code})`
  if (unknownAuthority.test(code)) return `(${code})${authorityAdvice()}`
  return `(${code})${unreachable.test(code) ? proxyAdvice(attempt) : ""}`
}
