// Generated policy sets, schemas and requests, and the verdict of Cedar itself: on the whole set, with every fact.
import * as cedar from "@cedar-policy/cedar-wasm/nodejs"
import fc from "fast-check"

const { constantFrom: oneOf, record, array, oneof } = fc
const filled = (parts, ...holes) => fc.tuple(...holes).map((values) => String.raw({ raw: parts }, ...values))
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 })

const named = ["GET /a", "GET /b/{id}", "edit", "read", "all"]
const action = oneOf(...named).map((id) => `Action::"${id}"`)
const someone = oneOf('User::"user:1"', 'User::"user:2"', 'Client::"client:1"', 'Group::"g"')

/** Each fits the schema. */
export const typed = [
  "true",
  'principal.roles.contains("a")',
  'context.roles.contains("b")',
  'principal.perms.contains("a")',
  'principal.permissions.contains("b")',
  'context.permissions.contains("a")',
  'principal.sub == "user:1"',
  'principal.email like "a*"',
  'principal.iss == "a"',
  "context has email",
  'context has username && context.username == "a"',
  'context has ip && context.ip like "10.*"',
  'context has requestId && context.requestId == "a"',
  "context has userAgent",
  "context.timestamp.hour < 12",
  'context.timestamp.dayOfWeek like "S*"',
  'principal == User::"user:1"',
  "principal is Client",
  'action == Action::"edit"',
  'action in Action::"read"'
]

export const untyped = [
  'context.email == "a"',
  'context["username"] == "a"',
  "ip(context.ip).isLoopback()",
  "context.absent",
  "principal.absent",
  "context has timestamp.hour",
  "context.timestamp has absent",
  "context has timestamp",
  "principal has email",
  "principal has team",
  "context.timestamp.unix - 1 < context.limit",
  '{ a: context }.a.userAgent == "a"',
  '{ "__proto__": context }["__proto__"] has email',
  "(if true then context else context).timestamp.hour < 12",
  "{ a: context.timestamp }.a has unix",
  "[context].contains(context)",
  'User::"user:1".roles.contains("a")',
  'User::"user:2" has sub',
  '{ a: principal }.a.email == "a"',
  '[principal].contains(User::"user:1")',
  'resource.owner.roles.contains("a")',
  'context.owner.email == "a"',
  "context has owner.iss",
  "resource.owner == principal",
  'principal in Group::"g"',
  'principal is User in User::"user:2"',
  'principal.hasTag("a")',
  "principal.roles == context.permissions",
  '{ Var: "principal", Value: principal.iss }.Value == "a"',
  'action == Action::"GET /other"'
]

const policyOf = (atom) => {
  const condition = oneof(
    { weight: 5, arbitrary: atom },
    filled`(${atom}) ${oneOf("&&", "||")} (${atom})`,
    filled`if ${atom} then ${atom} else !(${atom})`
  )
  const clause = oneof({ weight: 5, arbitrary: filled`${oneOf("when", "unless")} { ${condition} }` }, oneOf(""))
  const principal = oneof(
    { weight: 6, arbitrary: oneOf("", "", "is User") },
    filled`${oneOf("==", "in", "is User in")} ${someone}`
  )
  const scope = oneof(
    oneOf(""),
    filled`== ${action}`,
    filled`== ${action}`,
    filled`in ${action}`,
    filled`in [${action}, ${action}]`
  )
  return filled`${oneOf("permit", "permit", "forbid")} (principal ${principal}, action ${scope}, resource) ${clause};`
}

export const schemaOf = (groups) => `
  entity Group; entity Resource;
  entity User, Client, Principal in [Group] { sub: String, roles: Set<String>, permissions: Set<String>, perms: Set<String>, email: String, iss: String };
  type Facts = { roles: Set<String>, permissions: Set<String>, timestamp: { unix: Long, hour: Long, dayOfWeek: String },
    email?: String, username?: String, ip?: String, requestId?: String, userAgent?: String };
  ${named.map((id) => `action "${id}" ${groups[id] ? `in ["${groups[id]}"]` : ""} appliesTo { principal: [User, Client, Principal], resource: Resource, context: Facts };`).join("\n")}`

const groups = record({
  "GET /a": maybe(oneOf("read", "all")),
  "GET /b/{id}": maybe(oneOf("read")),
  read: maybe(oneOf("all"))
})

const word = maybe(oneOf("a", "b"))
const words = fc.subarray(["a", "b"])

const facts = {
  sub: oneOf("user:1", "user:2", "client:1", "other"),
  ...{ roles: words, perms: words, email: word, username: word, iss: word, requestId: word, userAgent: word },
  ip: maybe(oneOf("127.0.0.1", "10.0.0.1")),
  now: oneOf(0, 1000, 13 * 3_600_000, 2 * 86_400_000)
}

const uid = (type) => (id) => ({ type, id })
const owner = oneOf("user:1", "user:2").map((id) => ({ __entity: uid("User")(id) }))

/** What a handler adds. Its `email` and `roles` must not count. */
const ofHandler = record({
  form: oneOf("name", "uid", "escaped"),
  context: maybe(record({ owner, limit: oneOf(0, 9e9), email: oneOf("a") })),
  owner: maybe(owner),
  principal: maybe(record({ attrs: oneOf({ team: 1, roles: ["a"] }), parents: oneOf([], [uid("Group")("g")]) })),
  groupOfEdit: maybe(oneOf("read", "all"))
})

/** Each request differs from the one before in one fact, so that a verdict that was kept for too many shows. */
const requests = fc
  .tuple(
    record(facts),
    array(oneof(...Object.entries(facts).map(([name, value]) => record({ [name]: value }))), {
      minLength: 25,
      maxLength: 25
    })
  )
  .map(([first, changes]) => changes.map((_, index) => Object.assign({}, first, ...changes.slice(0, index))))

export const actions = [...named.slice(0, 4), "GET /other"]

/** Three generations of policies, which all meet the same requests. */
export const worlds = fc.boolean().chain((hasSchema) => {
  const policies = array(policyOf(oneOf(...typed, ...(hasSchema ? [] : untyped))), { minLength: 1, maxLength: 7 })
  const generation = record({ policies, groups: hasSchema ? groups : oneOf(undefined) }).map((one) => ({
    ...one,
    policies: one.policies.map((text, index) => `@id("${index}") ${text}`),
    schema: one.groups && schemaOf(one.groups)
  }))
  return record({ generations: array(generation, { minLength: 3, maxLength: 3 }), requests, handler: ofHandler })
})

const principalFor = (sub) => ({ type: { user: "User", client: "Client" }[sub.split(":")[0]] ?? "Principal", id: sub })

/** The argument of `Cedar.authorize`. */
export const questionOf = ({ form, context, owner, principal, groupOfEdit }, id, sub) => {
  const [resource, action] = [uid("Document")("1"), uid("Action")]
  return {
    action: { name: id, uid: action(id), escaped: { __entity: action(id) } }[form],
    resource,
    context,
    entities: [
      owner && { uid: resource, attrs: { owner } },
      principal && { uid: principalFor(sub), ...principal },
      groupOfEdit && { uid: action("edit"), parents: [action(groupOfEdit)] }
    ].filter(Boolean)
  }
}

const listed = (ids) =>
  ids
    .map((id) => `"${id}"`)
    .toSorted()
    .slice(0, 5)
    .join(", ")

/** Gives the function from a request to `ok`, or to the cause of its refusal. */
export const referenceFor = ({ policies, groups = {} }) => {
  cedar.preparsePolicySet("reference", { staticPolicies: { ...policies } })
  const action = uid("Action")
  const inGroups = Object.entries(groups).flatMap(([id, group]) =>
    group ? [{ uid: action(id), parents: [action(group)] }] : []
  )

  return ({ sub, roles, perms, iss = "", now, ...optional }, id, asked = {}) => {
    const [principal, date] = [principalFor(sub), new Date(now)]
    const timestamp = { unix: now / 1000, hour: date.getUTCHours(), dayOfWeek: date.toUTCString().slice(0, 3) }
    const given = asked.entities?.find((entity) => entity.uid.id === sub)
    const attrs = { ...given?.attrs, sub, roles, perms, permissions: perms, email: optional.email ?? "", iss }
    const entities = [
      { ...given, uid: principal, attrs },
      ...(asked.entities ?? []).filter((one) => one !== given),
      ...inGroups
    ]
    const { decision, diagnostics } = cedar.statefulIsAuthorized({
      principal,
      action: action(id),
      resource: asked.resource ?? uid("Resource")("default"),
      context: { ...asked.context, ...optional, roles, permissions: perms, timestamp },
      entities: entities.map((entity) => ({ attrs: {}, ...entity, parents: entity.parents ?? [] })),
      preparsedPolicySetId: "reference"
    }).response
    const failed = diagnostics.errors.map(({ policyId }) => policyId)
    const failedForbids = failed.filter((index) => policies[index].includes(") forbid"))
    if (failedForbids.length > 0) return `Cedar's forbid ${listed(failedForbids)} failed to evaluate`
    if (decision === "allow") return "ok"
    if (diagnostics.reason.length > 0) return `Cedar's forbid ${listed(diagnostics.reason)} applies`
    return `no Cedar policy permits it${failed.length > 0 ? `, and ${listed(failed)} failed to evaluate` : ""}`
  }
}
