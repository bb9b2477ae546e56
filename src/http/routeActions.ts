import { percentDecode } from "../util/text.js"
import type { Routing } from "./routing.js"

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

interface Segment {
  readonly written: string
  readonly decoded: string
}

/** The path as the router reads it: no origin, no empty segments, and nothing from `end` on. */
const routedSegments = (target: string, end: RegExp): ReadonlyArray<Segment> | undefined => {
  const path = target.replace(/^https?:\/\/[^/?;#]*\//, "/").replace(end, "")
  if (!path.startsWith("/") || path.includes("\\")) return undefined
  const segments = split(path).map((written) => ({ written, decoded: percentDecode(written) }))
  const plain = (segment: { written: string; decoded: string | undefined }): segment is Segment =>
    segment.decoded !== undefined && !/^\.\.?$/.test(segment.decoded)
  return segments.every(plain) ? segments : undefined
}

/** Whether a segment fits a template's static part, or for `undefined` its parameter. */
type Fits = (part: string | undefined, segment: Segment) => boolean

const anyCase: Fits = (part, { decoded }) => part === undefined || part.toLowerCase() === decoded.toLowerCase()
const exactCase: Fits = (part, { decoded }) => part === undefined || part === decoded
const undecoded: Fits = (part, { written }) => part === undefined || part.toLowerCase() === written.toLowerCase()

/** The escape of a character that needs none (RFC 3986 §2.3), which no honest client writes. */
const needlessEscape = /%(2[de]|3\d|[46][1-9a-f]|[57][\da]|5f|7e)/i

const identifier = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/**
 * The ways in which a router may read a request, each as the actions that name it. One reading can have several
 * names: `HEAD` also runs the `GET` handler, and two policies may spell one route differently.
 */
export type Readings = ReadonlyArray<ReadonlyArray<string>>

/** Builds the function that names a request in the policies' own terms. An unreadable path has no readings. */
export const compileActions = (
  actions: Iterable<string>,
  { mayKeepSemicolons, mayKeepEscapes, longestParameter }: Routing
): ((method: string, target: string) => Readings) => {
  const groups = new Map<string, Array<Template>>()
  for (const template of [...actions].flatMap(toTemplate).sort((a, b) => a.rank.localeCompare(b.rank))) {
    const key = `${template.method} ${template.segments.length}`
    groups.set(key, [...(groups.get(key) ?? []), template])
  }

  const shortEnough: Fits = (part, segment) =>
    part === undefined ? segment.decoded.length <= longestParameter : anyCase(part, segment)

  const readingsOf = (method: string, segments: ReadonlyArray<Segment>): Readings => {
    const namesWhere = (fits: Fits): ReadonlyArray<string> =>
      (method === "HEAD" ? ["HEAD", "GET"] : [method]).flatMap((routedAs) => {
        const matching = (groups.get(`${routedAs} ${segments.length}`) ?? []).filter((template) =>
          segments.every((segment, index) => fits(template.segments[index], segment))
        )
        return matching.filter(({ rank }) => rank === matching[0]?.rank).map(({ action }) => action)
      })
    const orThePath = (names: ReadonlyArray<string>, form: keyof Segment): ReadonlyArray<string> =>
      names.length > 0
        ? names
        : [
            `${method} /${segments.map((segment) => (identifier.test(segment[form]) ? "{id}" : segment[form])).join("/")}`
          ]

    // The router ignores letter case unless it is told otherwise, and we can't tell whether it was.
    const readings = [orThePath(namesWhere(anyCase), "decoded"), namesWhere(exactCase)]
    if (mayKeepEscapes && segments.some(({ written }) => written.includes("%"))) {
      const isOdd = segments.some(({ written }) => needlessEscape.test(written))
      readings.push(isOdd ? orThePath(namesWhere(undecoded), "written") : namesWhere(undecoded))
    }
    if (segments.some(({ decoded }) => decoded.length > longestParameter)) {
      const names = namesWhere(shortEnough)
      readings.push(names.length > 0 ? names : [`${method} /${segments.map(({ decoded }) => decoded).join("/")}`])
    }
    return readings
  }

  return (method, target) => {
    const ends = mayKeepSemicolons && target.includes(";") ? [/[?;#].*$/s, /[?#].*$/s] : [/[?;#].*$/s]
    const paths = ends.map((end) => routedSegments(target, end))
    if (!paths.every((segments) => segments !== undefined)) return []
    const readings = paths.flatMap((segments) => readingsOf(method, segments)).filter((names) => names.length > 0)
    return readings.filter((names, index) => readings.findIndex((other) => String(other) === String(names)) === index)
  }
}
