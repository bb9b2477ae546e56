import { percentDecode } from "../text.js"

/** A policy's action, such as `GET /documents/{id}`. An `undefined` segment is a parameter. */
interface Template {
  readonly action: string
  readonly method: string
  readonly segments: ReadonlyArray<string | undefined>
  /** One digit a segment, lower for a static one, so that the first static segment decides between templates. */
  readonly rank: string
}

const split = (path: string): Array<string> => path.split("/").filter((segment) => segment !== "")

const toTemplate = (action: string): ReadonlyArray<Template> => {
  const [, method, path] = /^([A-Z]+) (\/.*)$/.exec(action) ?? []
  if (method === undefined || path === undefined) return []
  const segments = split(path).map((segment) =>
    /^(:.+|\{.+\})$/.test(segment) ? undefined : (percentDecode(segment) ?? segment)
  )
  return [{ action, method, segments, rank: segments.map((segment) => (segment === undefined ? 1 : 0)).join("") }]
}

/** The path as the router reads it: no origin, no empty segments, nothing from `?`, `;` or `#` on, escapes decoded. */
const routedSegments = (target: string): ReadonlyArray<string> | undefined => {
  const path = target.replace(/^https?:\/\/[^/?;#]*\//, "/").replace(/[?;#].*$/s, "")
  if (!path.startsWith("/") || path.includes("\\")) return undefined
  const segments = split(path).map(percentDecode)
  const plain = (segment: string | undefined): segment is string => segment !== undefined && !/^\.\.?$/.test(segment)
  return segments.every(plain) ? segments : undefined
}

const best = (templates: ReadonlyArray<Template>, same: (segment: string, index: number) => boolean): Array<string> => {
  const matching = templates.filter(({ segments }) => segments.every((part, i) => part === undefined || same(part, i)))
  return matching.filter(({ rank }) => rank === matching[0]?.rank).map(({ action }) => action)
}

const identifier = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/**
 * The ways in which a router may read a request, each as the actions that name it. One reading can have several
 * names: `HEAD` also runs the `GET` handler, and two policies may spell one route differently.
 */
export type Readings = ReadonlyArray<ReadonlyArray<string>>

/** Builds the function that names a request in the policies' own terms. An unreadable path has no readings. */
export const compileActions = (actions: Iterable<string>): ((method: string, target: string) => Readings) => {
  const groups = new Map<string, Array<Template>>()
  for (const template of [...actions].flatMap(toTemplate).sort((a, b) => a.rank.localeCompare(b.rank))) {
    const key = `${template.method} ${template.segments.length}`
    groups.set(key, [...(groups.get(key) ?? []), template])
  }
  return (method, target) => {
    const segments = routedSegments(target)
    if (segments === undefined) return []
    const namesWhere = (same: (segment: string, index: number) => boolean): Array<string> =>
      (method === "HEAD" ? ["HEAD", "GET"] : [method]).flatMap((routedAs) =>
        best(groups.get(`${routedAs} ${segments.length}`) ?? [], same)
      )
    // The router ignores letter case unless it is told otherwise, and we can't tell whether it was.
    const anyCase = namesWhere((part, i) => part.toLowerCase() === segments[i]?.toLowerCase())
    const exact = namesWhere((part, i) => part === segments[i])
    if (anyCase.length > 0)
      return exact.length === 0 || String(exact) === String(anyCase) ? [anyCase] : [anyCase, exact]
    return [[`${method} /${segments.map((segment) => (identifier.test(segment) ? "{id}" : segment)).join("/")}`]]
  }
}
