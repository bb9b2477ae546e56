import type * as Redacted from "effect/Redacted"
import { type Algorithm, canonicalAlgorithm, isHmac, jwtAlgorithms } from "../formats/keys/algorithms.js"
import { type KeyEncoding, keyEncodings } from "../formats/keys/Key.js"
import type { ClaimMapping } from "../formats/tokens/claimMapping.js"
import { urlProblem } from "../remote/download.js"
import type { KeySetAddress } from "../remote/fetchKeySet.js"
import { isObject } from "../util/json.js"
import { type Entry, type Origin, reject, within } from "./Entry.js"
import { type IntrospectionSettings, introspectionFields, toIntrospectionSettings } from "./introspectionSettings.js"
import { object, type Table, table } from "./table.js"
import {
  duration,
  flag,
  isIssuerPattern,
  type NamedPath,
  namedPaths,
  nonEmptyList,
  oneOf,
  type Reader,
  secretBytes,
  text
} from "./values.js"

export type KeyLocation = { readonly origin: Origin } & (
  | {
      readonly _tag: "Files"
      readonly paths: ReadonlyArray<string>
      /** Those of `paths` that no message may show. */
      readonly unshown?: ReadonlyArray<string>
    }
  | { readonly _tag: "Inline"; readonly keys: ReadonlyArray<Redacted.Redacted<Uint8Array>> }
  | { readonly _tag: "Remote"; readonly address: KeySetAddress }
)

type Scalar = string | number | boolean

export type Requirement = readonly [path: string, allowed: ReadonlyArray<Scalar>]

/** One issuer's settings, checked. Durations are milliseconds. */
export interface IssuerSettings {
  /** Its place in `[[token.issuers]]`; 0 when there is only one. */
  readonly index: number
  readonly origin: Origin
  readonly format: "paseto" | "jwt"
  /** `undefined` leaves the choice to each key. */
  readonly algorithms: ReadonlyArray<Algorithm> | undefined
  /** The accepted values of a JWT's `typ`, if they are set. */
  readonly typ?: ReadonlyArray<string> | undefined
  readonly implicitAssertion: string | undefined
  /** Those that verify. It is `signingKeys` itself where nothing else is set. */
  readonly keys: KeyLocation | undefined
  /** From `signing_key_path`. */
  readonly signingKeys?: KeyLocation | undefined
  /** In place of keys. */
  readonly introspection?: IntrospectionSettings | undefined
  readonly keyEncoding: KeyEncoding
  readonly allowWeakKey: boolean
  readonly issuer: string | undefined
  readonly audiences: ReadonlyArray<string> | undefined
  /** Put before the subject of each of its tokens. */
  readonly subjectPrefix?: string | undefined
  readonly claims: ClaimMapping
  readonly require: ReadonlyArray<Requirement>
  readonly clockTolerance: number
  readonly reloadInterval: number
  /** Unless it is, a provider's `Cache-Control` may lengthen `reloadInterval`. */
  readonly reloadIntervalIsSet?: boolean
  readonly jwksCooldown: number
  readonly jwksMaxStale: number
  /** `undefined` unless it is set. */
  readonly jwksTimeout?: number | undefined
}

const scalar: Reader<Scalar> = ({ value, origin }) =>
  typeof value === "string" || typeof value === "number" || typeof value === "boolean"
    ? value
    : reject(origin, "must be a string, a number, true or false, or a list of these")

/** TOML reads `a.b = 1` as nested tables, which here mean the dotted path. */
const requirements: Reader<ReadonlyArray<Requirement>> = (entry) =>
  Object.entries(object(entry)).flatMap(([name, value]): ReadonlyArray<Requirement> => {
    const origin = within(entry.origin, name)
    if (!isObject(value))
      return [[name, nonEmptyList(scalar)({ value: Array.isArray(value) ? value : [value], origin })]]
    const inner = requirements({ value, origin })
    if (inner.length === 0) reject(origin, "is empty; give it a value, or remove it")
    return inner.map(([path, allowed]) => [`${name}.${path}`, allowed])
  })

export const claimNames = nonEmptyList(text)

const claimFields = {
  sub: claimNames,
  jti: claimNames,
  roles: claimNames,
  perms: claimNames,
  username: claimNames,
  email: claimNames
}

const inlineKeys: Reader<ReadonlyArray<Redacted.Redacted<Uint8Array>>> = (entry) =>
  // A secret may hold commas, so the environment gives exactly one.
  entry.origin.kind === "env" ? [secretBytes(entry)] : nonEmptyList(secretBytes)(entry)

const issuerName: Reader<string> = (entry) => {
  const advice = "for several, give each an entry of its own in [[token.issuers]]"
  if (Array.isArray(entry.value) || (entry.origin.kind === "env" && /^\s*\[\s*"/.test(String(entry.value))))
    reject(entry.origin, `must be one name; ${advice}`)
  return isIssuerPattern(text(entry))
    ? reject(entry.origin, `is compared exactly, so it can't hold * or a {placeholder}. Write one name; ${advice}`)
    : text(entry)
}

const subjectPrefix: Reader<string> = (entry) =>
  /^[!-~]+$/.test(text(entry))
    ? text(entry)
    : reject(entry.origin, 'must be printable ASCII with no space, such as "partner|"')

export const issuerFields = {
  format: oneOf(["paseto", "jwt"]),
  version: oneOf(["v4"]),
  purpose: oneOf(["local", "public"]),
  implicit_assertion: text,
  algorithm: nonEmptyList(({ value, origin }) => oneOf(jwtAlgorithms)({ value: canonicalAlgorithm(value), origin })),
  typ: nonEmptyList((entry) => (entry.value === "" ? "" : text(entry).trim())),
  key_path: namedPaths,
  public_key_path: namedPaths,
  signing_key_path: namedPaths,
  key: inlineKeys,
  jwks_url: text,
  discovery: flag,
  introspection: table(introspectionFields),
  key_encoding: oneOf(keyEncodings),
  allow_weak_key: flag,
  allow_http: flag,
  issuer: issuerName,
  audience: nonEmptyList(text),
  subject_prefix: subjectPrefix,
  claims: (entry: Entry): ClaimMapping => table(claimFields)(entry).values,
  require: requirements,
  clock_tolerance: duration(0),
  reload_interval: duration(0),
  jwks_cooldown: duration(0),
  jwks_max_stale: duration(1),
  jwks_timeout: duration(1)
}

export const keySettings = ["key_path", "public_key_path", "key", "jwks_url", "discovery"] as const

export type IssuerTable = Table<typeof issuerFields>

export const keyFiles = (files: ReadonlyArray<NamedPath>, origin: Origin): KeyLocation => ({
  _tag: "Files",
  origin,
  paths: files.map(({ path }) => path),
  unshown: files.filter(({ shown }) => shown === undefined).map(({ path }) => path)
})

export const keyLocation = ({ values, origin, atMostOne }: IssuerTable): KeyLocation | undefined => {
  const setting = atMostOne(keySettings.filter((key) => key !== "discovery" || values.discovery))
  if (setting === undefined) return undefined
  if (setting === "key") return { _tag: "Inline", keys: values.key ?? [], origin: origin(setting) }
  if (setting === "key_path" || setting === "public_key_path") return keyFiles(values[setting] ?? [], origin(setting))
  const discovery = setting === "discovery"
  const url =
    (discovery ? values.issuer : values.jwks_url) ?? reject(origin(setting), "needs issuer, the provider's URL")
  const allowHttp = values.allow_http ?? false
  const problem = urlProblem(url, allowHttp)
  if (problem !== undefined) reject(origin(discovery ? "issuer" : setting), problem)
  return {
    _tag: "Remote",
    address: { url, discovery, allowHttp, timeout: values.jwks_timeout ?? 5000 },
    origin: origin(setting)
  }
}

const jwtAlgorithmsOf = (
  { values: { algorithm }, origin, forbid }: IssuerTable,
  remote: boolean
): ReadonlyArray<Algorithm> | undefined => {
  forbid(["version", "purpose", "implicit_assertion"], "is a PASETO setting, and the format is JWT; remove it")
  if (algorithm?.some(isHmac) && (remote || !algorithm.every(isHmac))) {
    reject(
      origin("algorithm"),
      "mixes a shared secret (HS…) with public keys; give each its own entry in [[token.issuers]]"
    )
  }
  if (algorithm?.some(isHmac))
    forbid(["signing_key_path"], "is for a private key, and HS… takes a shared secret; rename it to key_path")
  return algorithm
}

const pasetoAlgorithmsOf = ({ values, forbid }: IssuerTable, remote: boolean): ReadonlyArray<Algorithm> => {
  forbid(["algorithm", "typ"], 'is a JWT setting; set format = "jwt", or remove it')
  // Anyone can read a public key, so as a local key it would let anyone make tokens.
  if (values.purpose !== "public") {
    if (remote) forbid(["jwks_url", "discovery"], 'finds public keys; set format = "jwt" or purpose = "public"')
    forbid(["public_key_path"], 'names a public key; set format = "jwt" or purpose = "public"')
    forbid(
      ["signing_key_path"],
      'names a private key; set format = "jwt" or purpose = "public". For a shared key, rename it to key_path'
    )
  }
  return [`v4.${values.purpose ?? "local"}`]
}

const introspectionOf = ({ values, origin, forbid }: IssuerTable): IntrospectionSettings | undefined => {
  if (values.introspection === undefined) return undefined
  forbid(
    [
      ...keySettings.filter((key) => key !== "discovery" || values.discovery),
      "signing_key_path",
      "algorithm",
      "typ",
      "version",
      "purpose",
      "implicit_assertion"
    ],
    "is for an issuer with keys, and introspection takes their place; for both, give each an entry in [[token.issuers]]"
  )
  if (values.audience === undefined && !values.require?.length)
    reject(
      origin("introspection"),
      "needs audience or require beside it, since providers call refresh tokens and other services' tokens active too"
    )
  return toIntrospectionSettings(values.introspection, values.issuer, values.allow_http ?? false)
}

/** Whether it takes a token whoever that is meant for. */
export const takesAnyAudience = ({ audiences, require }: IssuerSettings): boolean =>
  audiences === undefined && !require.some(([path]) => path === "aud")

export const toIssuerSettings = (source: IssuerTable, index: number): IssuerSettings => {
  const { values } = source
  const introspection = introspectionOf(source)
  const signingKeys = values.signing_key_path && keyFiles(values.signing_key_path, source.origin("signing_key_path"))
  const keys = keyLocation(source) ?? signingKeys
  const remote = keys?._tag === "Remote"
  const format = introspection ? "jwt" : (values.format ?? (remote && values.purpose !== "public" ? "jwt" : "paseto"))
  const reloadInterval = values.reload_interval ?? 30_000
  if (remote && reloadInterval === 0)
    reject(source.origin("reload_interval"), "must be more than 0 for remote keys, which expire")
  return {
    index,
    origin: source.origin(),
    format,
    algorithms: (format === "jwt" ? jwtAlgorithmsOf : pasetoAlgorithmsOf)(source, remote),
    typ: values.typ,
    implicitAssertion: values.implicit_assertion,
    keys,
    signingKeys,
    introspection,
    keyEncoding: values.key_encoding ?? "auto",
    allowWeakKey: values.allow_weak_key ?? false,
    issuer: values.issuer,
    audiences: values.audience,
    subjectPrefix: values.subject_prefix,
    claims: values.claims ?? {},
    require: values.require ?? [],
    clockTolerance: values.clock_tolerance ?? 60_000,
    reloadInterval,
    reloadIntervalIsSet: values.reload_interval !== undefined,
    jwksCooldown: values.jwks_cooldown ?? 10_000,
    jwksMaxStale: values.jwks_max_stale ?? 6 * 3_600_000,
    jwksTimeout: values.jwks_timeout
  }
}

/** Each subject must have one name, and each name one subject. Entries that share a prefix share their subjects. */
export const checkSubjectPrefixes = (tables: ReadonlyArray<IssuerTable>): void => {
  for (const { values, origin } of tables) {
    const { issuer, subject_prefix: prefix } = values
    if (prefix === undefined) continue
    for (const { values: other } of tables.filter(({ values }) => values.subject_prefix !== prefix)) {
      if (issuer !== undefined && issuer === other.issuer)
        reject(
          origin("subject_prefix"),
          "must be the same in every entry for that issuer, or revoking a subject would miss some of its tokens"
        )
      if (other.subject_prefix?.startsWith(prefix))
        reject(
          origin("subject_prefix"),
          `is the start of another, ${JSON.stringify(other.subject_prefix)}, so two subjects could get one name; end each with a mark such as "|"`
        )
    }
  }
}
