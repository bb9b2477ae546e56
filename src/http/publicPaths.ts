import { percentDecode } from "../util/text.js"
import type { Routing } from "./routing.js"

/** One rule. A `*` segment stands for any one segment. */
export interface PathRule {
  readonly method: string | undefined
  readonly segments: ReadonlyArray<string>
  /** Covers what lies below the path, and not the path itself. */
  readonly below: boolean
}

const methods = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]

// Spellings that a proxy or a router may read as some other path: anything outside printable ASCII, a backslash,
// `;`, `#`, an empty or dot segment, and an escaped slash, backslash, dot, percent sign or control character.
const doubtful = /[^!-~]|[\\;#]|\/\/|\/\.\.?(?:\/|$)|%(?:2[5ef]|5c|[01].|7f)/i

const isPlain = (path: string): boolean =>
  path.startsWith("/") && !doubtful.test(path) && percentDecode(path) !== undefined

const withUpperEscapes = (path: string): string =>
  path.includes("%") ? path.replace(/%../g, (code) => code.toUpperCase()) : path

/** The segments of a rule's path, or `undefined` for a doubtful one. */
const segmentsOf = (path: string): Array<string> | undefined => {
  if (!isPlain(path)) return undefined
  const segments = withUpperEscapes(path).slice(1).split("/")
  if (segments.at(-1) === "") segments.pop()
  return segments
}

/** Reads `/login`, `/public/*` or `GET /articles/*`. A string in return says what is wrong with it. */
export const parseRule = (text: string): PathRule | string => {
  const [, word, path = ""] = /^(?:([A-Za-z]+) +)?(.*)$/s.exec(text.trim()) ?? []
  const method = word?.toUpperCase()
  if (method !== undefined && !methods.includes(method)) return `the method must be one of ${methods.join(", ")}`
  if (!path.startsWith("/")) return 'a path starts with "/", as in "/login" or "GET /articles/*"'
  if (path.includes("?")) return "a rule has no query; it covers the path with any query"
  if (/\s/.test(path)) return "a rule holds one path; write a space inside a path as %20"
  const segments = segmentsOf(path.toWellFormed().replace(/[^ -~]+/g, encodeURIComponent))
  if (segments === undefined) return "a path with dot segments, empty segments, \\, ; or # is never public"
  if (segments.some((segment) => segment !== "*" && /\*|^:|^\{.*\}$/.test(segment))) {
    return 'the only wildcard is a whole segment "*", as in "/users/*/avatar" or "/public/*"'
  }
  const below = segments.at(-1) === "*"
  return { method, segments: below ? segments.slice(0, -1) : segments, below }
}

/** A prefix covers its own path and all below it. */
export const asPrefix = (rule: PathRule): ReadonlyArray<PathRule> => [rule, { ...rule, below: true }]

interface Node {
  readonly children: Map<string, Node>
  readonly here: Set<string | undefined>
  readonly below: Set<string | undefined>
}

const emptyNode = (): Node => ({ children: new Map(), here: new Set(), below: new Set() })

const allows = (allowed: Set<string | undefined>, method: string): boolean =>
  allowed.size > 0 && (allowed.has(undefined) || allowed.has(method) || (method === "HEAD" && allowed.has("GET")))

/** Builds a test of a method and a request target. It walks a tree, so the number of rules does not matter. */
export const compileRules = (
  rules: ReadonlyArray<PathRule>,
  { longestParameter }: Routing
): ((method: string, target: string) => boolean) => {
  const root = emptyNode()
  for (const rule of rules) {
    let node = root
    for (const segment of rule.segments) {
      const child = node.children.get(segment) ?? emptyNode()
      node.children.set(segment, child)
      node = child
    }
    node[rule.below ? "below" : "here"].add(rule.method)
  }

  const isParameter = (segment: string): boolean =>
    segment.length <= longestParameter || (percentDecode(segment) ?? segment).length <= longestParameter

  /** `from` is where the next segment begins. */
  const covers = (node: Node | undefined, method: string, path: string, from: number): boolean => {
    if (node === undefined) return false
    if (from >= path.length) return allows(node.here, method)
    if (allows(node.below, method)) return true
    const slash = path.indexOf("/", from)
    const segment = path.slice(from, slash === -1 ? undefined : slash)
    const next = from + segment.length + 1
    return (
      covers(node.children.get(segment), method, path, next) ||
      (segment !== "*" && isParameter(segment) && covers(node.children.get("*"), method, path, next))
    )
  }

  // Most paths are not public, and the tree tells that sooner than a look at their spelling.
  return (method, target) => {
    const query = target.indexOf("?")
    const path = query === -1 ? target : target.slice(0, query)
    return covers(root, method, withUpperEscapes(path), 1) && isPlain(path)
  }
}

/** Whether a request target is exactly this path, with any query. */
export const isRequestFor = (path: string, target: string): boolean => target === path || target.startsWith(`${path}?`)
