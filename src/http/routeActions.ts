import { percentDecode } from "../util/text.js"
import type { Routing } from "./routing.js"

/** A policy's action, such as `GET /documents/{id}`. An `undefined` segment is a parameter. */
interface Template {
  readonly action: string
  readonly method: string
  readonly segments: ReadonlyArray<string | undefined>
}

const split = (path: string): Array<string> => path.split("/").filter((segment) => segment !== "")

const toTemplate = (action: string): ReadonlyArray<Template> => {
  const [, method, path] = /^([A-Z]+) (\/.*)$/.exec(action) ?? []
  if (method === undefined || path === undefined) return []
  const segments = split(path).map((segment) =>
    /^(:.+|\{.+\})$/.test(segment) ? undefined : (percentDecode(segment) ?? segment)
  )
  return [{ action, method, segments }]
}

/** Templates by their segments in lower case. The key `undefined` is a parameter. */
interface Branch {
  readonly next: Map<string | undefined, Branch>
  readonly templates: Array<Template>
}

const newBranch = (): Branch => ({ next: new Map(), templates: [] })

const treeOf = (templates: ReadonlyArray<Template>): Branch => {
  const root = newBranch()
  for (const template of templates) {
    let branch = root
    for (const key of [template.method, ...template.segments.map((part) => part?.toLowerCase())]) {
      const next = branch.next.get(key) ?? newBranch()
      branch.next.set(key, next)
      branch = next
    }
    branch.templates.push(template)
  }
  return root
}

interface Segment {
  readonly written: string
  readonly decoded: string
}

/** The templates that fit. The first static segment decides between them, so it is tried before a parameter. */
const bestIn = (
  branch: Branch | undefined,
  segments: ReadonlyArray<Segment>,
  reading: Reading,
  depth = 0
): ReadonlyArray<Template> => {
  if (branch === undefined) return []
  const segment = segments[depth]
  if (segment === undefined)
    return reading.isExact
      ? branch.templates.filter((one) =>
          one.segments.every((part, at) => part === undefined || part === segments[at]?.decoded)
        )
      : branch.templates
  const byName = bestIn(branch.next.get(segment[reading.form].toLowerCase()), segments, reading, depth + 1)
  return byName.length > 0 || segment.decoded.length > (reading.longestParameter ?? Number.POSITIVE_INFINITY)
    ? byName
    : bestIn(branch.next.get(undefined), segments, reading, depth + 1)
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

/** How a router compares a path with its routes. */
interface Reading {
  readonly form: keyof Segment
  /** Whether letter case counts. */
  readonly isExact?: boolean
  readonly longestParameter?: number
}

const anyCase: Reading = { form: "decoded" }
const exactCase: Reading = { form: "decoded", isExact: true }
const undecoded: Reading = { form: "written" }

const [atSemicolon, atQuery] = [/[?;#].*$/s, /[?#].*$/s]

const areSame = (one: ReadonlyArray<string>, other: ReadonlyArray<string>): boolean =>
  one.length === other.length && one.every((name, index) => name === other[index])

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
  const tree = treeOf([...actions].flatMap(toTemplate))
  const shortEnough: Reading = { form: "decoded", longestParameter }

  const readingsOf = (method: string, segments: ReadonlyArray<Segment>): Readings => {
    const namesAs = (routedAs: string, reading: Reading): ReadonlyArray<string> =>
      bestIn(tree.next.get(routedAs), segments, reading).map(({ action }) => action)
    const namesWhere = (reading: Reading): ReadonlyArray<string> =>
      method === "HEAD" ? [...namesAs("HEAD", reading), ...namesAs("GET", reading)] : namesAs(method, reading)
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
    const readings: Array<ReadonlyArray<string>> = []
    for (const end of mayKeepSemicolons && target.includes(";") ? [atSemicolon, atQuery] : [atSemicolon]) {
      const segments = routedSegments(target, end)
      if (segments === undefined) return []
      for (const names of readingsOf(method, segments))
        if (names.length > 0 && !readings.some((other) => areSame(other, names))) readings.push(names)
    }
    return readings
  }
}
