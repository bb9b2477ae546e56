import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import { routing } from "../compat/platform.js"
import { compileActions } from "../http/routeActions.js"
import { AuthConfigError } from "../model/errors.js"
import { isObject, parseObject } from "../util/json.js"
import { lineAt, quoted } from "../util/text.js"
import type { Entity, EntityUid } from "./Cedar.js"
import type { Engine } from "./engine.js"
import type { PolicyFiles, TextFile } from "./policyFiles.js"
import { nestingProblem, statementsIn } from "./policyLimits.js"
import { type Read, readsOf } from "./reads.js"
import { ancestryProblem, maxLevels, tooManyLevels, valueProblem } from "./valueLimits.js"

export interface CheckedPolicy {
  readonly id: string
  readonly text: string
  /** Those in its scope, or `undefined` if that is open. */
  readonly actions: ReadonlyArray<EntityUid> | undefined
  /** Whether it also applies to their members. */
  readonly isOnGroups: boolean
  readonly reads: ReadonlyArray<Read>
}

/** Policies that have passed every check, and what we need to know of them. */
export interface PolicySet {
  readonly policies: ReadonlyArray<CheckedPolicy>
  /** What a person knows each by: its `@id`, or its file and line. */
  readonly names: ReadonlyMap<string, string>
  readonly forbids: ReadonlySet<string>
  readonly actionsOf: ReturnType<typeof compileActions>
  /** The schema's actions that belong to groups. */
  readonly actionGroups: ReadonlyArray<Entity>
}

const fail = ({ file, text }: TextFile, error: CedarWasm.DetailedError | undefined): never => {
  const offset = error?.sourceLocations?.[0]?.start
  const line = offset === undefined ? undefined : lineAt(text, offset)
  const hints = [error?.sourceLocations?.[0]?.label, error?.help].filter(Boolean).join("; ")
  throw new AuthConfigError({
    file,
    line,
    message: `${file}${line === undefined ? "" : `, line ${line}`}: ${error?.message}${hints && ` (${hints})`}`
  })
}

const complaint = (message: string): CedarWasm.DetailedError => ({
  message,
  help: null,
  code: null,
  url: null,
  severity: null
})

const failAt = (source: TextFile, index: number, message: string): never => {
  const start = Buffer.byteLength(source.text.slice(0, index))
  return fail(source, { ...complaint(message), sourceLocations: [{ start, end: start, label: null }] })
}

const parseSchema = (engine: Engine, source: TextFile): CedarWasm.SchemaJson<string> => {
  const { brackets, deepestAt } = statementsIn(source.text, "{[<", "}]>").reduce(
    (deepest: { brackets: number; deepestAt: number }, next) => (next.brackets > deepest.brackets ? next : deepest),
    { brackets: 0, deepestAt: 0 }
  )
  const tooDeep = `the schema's JSON form is nested deeper than the limit of ${maxLevels - 1} levels, where a record takes two. Give an inner type a name of its own`
  const readable = <A>(schema: A): A => {
    const problem = valueProblem({ schema })
    if (problem === tooManyLevels) failAt(source, deepestAt, tooDeep)
    return problem === undefined ? schema : fail(source, complaint(problem))
  }
  if (brackets >= maxLevels) failAt(source, deepestAt, tooDeep)
  const schema = source.text.trimStart().startsWith("{")
    ? (parseObject(source.text) ?? fail(source, complaint("not valid JSON")))
    : source.text
  const answer = engine.schemaToJson(readable(schema) as CedarWasm.Schema)
  if (answer.type === "failure") return fail(source, answer.errors[0])
  // The groups go into every request.
  const problem = ancestryProblem(actionGroupsIn(answer.json))
  return problem === undefined ? readable(answer.json) : fail(source, complaint(`in its action groups, ${problem}`))
}

const actionGroupsIn = (schema: CedarWasm.SchemaJson<string>): ReadonlyArray<Entity> =>
  Object.entries(schema).flatMap(([namespace, { actions }]) => {
    const type = namespace === "" ? "Action" : `${namespace}::Action`
    return Object.entries(actions).flatMap(([id, { memberOf }]) =>
      memberOf?.length
        ? [
            {
              uid: { type, id },
              parents: memberOf.map((group) => ({
                type: (group.type ?? "Action") === "Action" ? type : (group.type as string),
                id: group.id
              }))
            }
          ]
        : []
    )
  })

const checkNesting = (engine: Engine, source: TextFile): void => {
  for (const statement of statementsIn(source.text, "([{", ")]}")) {
    const problem = nestingProblem(statement, (text) => {
      const answer = engine.policyToJson(text)
      return answer.type === "success" ? answer.json : undefined
    })
    if (problem !== undefined) failAt(source, statement.index, problem)
  }
}

const policiesIn = (
  engine: Engine,
  source: TextFile,
  schema: CedarWasm.SchemaJson<string> | undefined
): ReadonlyArray<{ readonly text: string; readonly place: string }> => {
  checkNesting(engine, source)
  const parts = engine.policySetTextToParts(source.text)
  if (parts.type === "failure") return fail(source, parts.errors[0])
  if (parts.policy_templates.length > 0)
    fail(source, complaint("a template (?principal, ?resource) is never linked here, so it would have no effect"))
  if (schema !== undefined) {
    const validation = engine.validate({ schema, policies: { staticPolicies: source.text } })
    const error = validation.type === "failure" ? validation.errors[0] : validation.validationErrors[0]?.error
    if (error !== undefined) fail(source, error)
  }
  // The engine gives its parts in an order of its own, and without their places.
  let [line, counted] = [1, 0]
  const statements = statementsIn(source.text, "", "")
  if (statements.length !== parts.policies.length) fail(source, complaint("its policies can't be told apart"))
  return statements.map(({ text, index }) => {
    line += source.text.slice(counted, index).split("\n").length - 1
    counted = index
    return { text, place: `${source.file}:${line}` }
  })
}

/** Every entity that is named anywhere in a policy's JSON form, or in a part of it. */
const uidsIn = (node: unknown): ReadonlyArray<EntityUid> => {
  if (typeof node !== "object" || node === null) return []
  return isObject(node) && typeof node.type === "string" && typeof node.id === "string"
    ? [{ type: node.type, id: node.id }]
    : Object.values(node).flatMap(uidsIn)
}

/** Checks the files. Throws `AuthConfigError`, or what the engine throws; either way the engine is spent. */
export const parsePolicySet = (engine: Engine, files: PolicyFiles): PolicySet => {
  const whole = { file: files.path, text: "" }
  const schema = files.schema && parseSchema(engine, files.schema)
  const found = files.policies.flatMap((source) => policiesIn(engine, source, schema))
  const texts = found.map(({ text }) => text)
  if (texts.length === 0) fail(whole, complaint("there is no policy here, so every request would be denied"))
  const parsed = texts.map((text) => {
    const answer = engine.policyToJson(text)
    return answer.type === "success"
      ? answer.json
      : fail(whole, complaint(answer.errors[0]?.message ?? "unreadable policy"))
  })
  const actionGroups = schema === undefined ? [] : actionGroupsIn(schema)
  return {
    policies: parsed.map((json, index) => ({
      id: `policy${index}`,
      text: texts[index] ?? "",
      actions: json.action.op === "All" ? undefined : uidsIn(json.action),
      isOnGroups: json.action.op === "in",
      reads: readsOf(json)
    })),
    names: new Map(
      parsed.map(({ annotations }, index) => [`policy${index}`, quoted(annotations?.id || found[index]?.place)])
    ),
    forbids: new Set(parsed.flatMap(({ effect }, index) => (effect === "forbid" ? [`policy${index}`] : []))),
    actionsOf: compileActions(
      new Set(uidsIn([parsed, actionGroups]).flatMap(({ type, id }) => (type === "Action" ? [id] : []))),
      routing
    ),
    actionGroups
  }
}
