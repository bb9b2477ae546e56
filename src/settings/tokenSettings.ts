import * as Effect from "effect/Effect"
import { type ClaimMapping, mappedFields } from "../formats/tokens/claimMapping.js"
import { asPrefix, type PathRule, parseRule } from "../http/publicPaths.js"
import { AuthConfigError } from "../model/errors.js"
import { isObject } from "../util/json.js"
import { maxDocumentBytes } from "../util/limits.js"
import { fromCode, reading, reject } from "./Entry.js"
import { type IntrospectionTable, introspectionFields, secretSettings } from "./introspectionSettings.js"
import {
  checkSubjectPrefixes,
  claimNames,
  type IssuerSettings,
  type IssuerTable,
  issuerFields,
  keySettings,
  toIssuerSettings
} from "./issuerSettings.js"
import { checkMisplaced } from "./misplaced.js"
import { oauthFields } from "./oauthSettings.js"
import { sessionFields } from "./sessionSettings.js"
import { ambientTable, type SettingsFile, settingsFile, tableUnderToken, variable } from "./sources.js"
import { sqlFields } from "./sqlSettings.js"
import { entriesOf, laidOver, type Table, table } from "./table.js"
import { flag, json, list, nonEmptyList, type Reader, text, wholeNumber } from "./values.js"

const pathRule: Reader<PathRule> = (entry) => {
  const rule = parseRule(text(entry))
  return typeof rule === "string" ? reject(entry.origin, `has a rule that can't be used: ${rule}`) : rule
}

const matching =
  (pattern: RegExp, problem: string): Reader<string> =>
  (entry) =>
    pattern.test(text(entry)) ? text(entry) : reject(entry.origin, problem)

/** An extension's or a web view's scheme has no origin by the URL standard, and the browser sends one all the same. */
const webOrigin: Reader<string> = (entry) => {
  const written = text(entry)
  if (!/^(?!(wss?|file|ftp):)[a-z][a-z\d+.-]*:\/\/[^/*?#@]+\/?$/i.test(written) || !URL.canParse(written))
    reject(
      entry.origin,
      'must be an origin such as "https://app.example.com" or "chrome-extension://<id>", with no path and no wildcard'
    )
  const { protocol, host } = new URL(written)
  return `${protocol}//${host}`
}

const tokenHeader: Reader<string> = (entry) => {
  const name = matching(
    /^[\w-]+$/,
    'must be the name of a header, such as "x-goog-iap-jwt-assertion"'
  )(entry).toLowerCase()
  return name === "authorization" || name === "cookie"
    ? reject(entry.origin, "must name a header that holds the bare token; Authorization is read anyway, and see cookie")
    : name
}

/** `SessionsLive` reads it. `TOKEN_SESSION` is no variable of ours, and may be the app's. */
const sessionTable: Reader<undefined> = (entry) => {
  if (entry.origin.kind === "code") reject(entry.origin, "has no effect here; give it to Sessions.layer")
  if (entry.origin.kind === "file") table(sessionFields)(entry)
  return undefined
}

/** `RevocationLive` and `SessionsLive` read it. Here only its keys are checked, since variables may replace its values. */
const storeTable: Reader<undefined> = (entry) => {
  if (entry.origin.kind === "code") reject(entry.origin, "has no effect here; give it to RevocationSql, from /sql")
  if (entry.origin.kind === "file") entriesOf(entry, sqlFields)
  return undefined
}

export const tokenFields = {
  ...issuerFields,
  issuers: ((entry) => nonEmptyList(table(issuerFields))({ ...entry, value: json(entry) })) satisfies Reader<
    ReadonlyArray<IssuerTable>
  >,
  max_token_bytes: wholeNumber(1, maxDocumentBytes),
  cache_size: wholeNumber(0, 10_000_000),
  exclude_paths: list(pathRule),
  public_paths: list(pathRule),
  realm: matching(/^[ -~]+$/, "must be printable ASCII, since it goes into a header"),
  header: tokenHeader,
  cookie: matching(/^[\w!#$%&'*+.^`|~-]+$/, 'must be the name of a cookie, such as "__Host-token"'),
  allowed_origins: list(webOrigin),
  subprotocol: flag,
  log_refusals: flag,
  ...oauthFields,
  session: sessionTable,
  store: storeTable
}

export type TokenTable = Table<typeof tokenFields>

/** `TOKEN_CLAIMS_ROLES` and the like. */
const claimVariables: Effect.Effect<ClaimMapping, AuthConfigError> = Effect.gen(function* () {
  // A variable's name can't hold a claim's letter case, and ignoring it would drop a check.
  const requirement = Object.keys(process.env).find((name) => name.startsWith("TOKEN_REQUIRE_"))
  if (requirement !== undefined) {
    return yield* reading(() =>
      reject({ kind: "env", name: requirement }, `is not a setting; use TOKEN_REQUIRE='{"token_use":"access"}'`)
    )
  }
  const mapping: Record<string, ReadonlyArray<string>> = {}
  for (const field of mappedFields) {
    const entry = yield* variable(`TOKEN_CLAIMS_${field.toUpperCase()}`)
    if (entry !== undefined) mapping[field] = yield* reading(() => claimNames(entry))
  }
  return mapping
})

/** `TOKEN_INTROSPECTION_CLIENT_SECRET` and the like, over the file's table or over `TOKEN_INTROSPECTION`. */
const withIntrospectionVariables = (
  file: SettingsFile,
  read: IntrospectionTable | undefined
): Effect.Effect<IntrospectionTable | undefined, AuthConfigError> => {
  const asJson = read?.origin().kind === "env" ? read : undefined
  const under = asJson === undefined ? tableUnderToken(file, "introspection") : { ...file, tables: {} }
  return Effect.map(
    ambientTable(under, "token.introspection", introspectionFields, secretSettings),
    (laid) => laid && { ...laid, values: { ...asJson?.values, ...laid.values } }
  )
}

/** acton-service's template still has the name from before PASETO. */
const hasOnlyOldTable = ({ tables }: SettingsFile): boolean => isObject(tables?.jwt) && tables.token === undefined

const renameOldTable = '[jwt] is not read; rename it to [token] and add format = "jwt"'

/** `[token]` from the file and the environment, or `undefined` when neither has it. */
export const optionalTokenTable: Effect.Effect<TokenTable | undefined, AuthConfigError> = Effect.gen(function* () {
  const file = yield* settingsFile
  yield* checkMisplaced(file)
  const found = yield* ambientTable(file, "token", tokenFields, keySettings)
  if (found !== undefined && hasOnlyOldTable(file))
    yield* Effect.logWarning(`effect-token-auth: ${renameOldTable}, unless it is the app's own`)
  const claims = yield* claimVariables
  if (found === undefined) return undefined
  const introspection = yield* withIntrospectionVariables(file, found.values.introspection)
  const values = {
    ...found.values,
    ...(Object.keys(claims).length > 0 && { claims: { ...found.values.claims, ...claims } }),
    ...(introspection && { introspection })
  }
  return { ...found, values }
})

const noSettings = Effect.flatMap(settingsFile, ({ file, tables }) =>
  Effect.fail(
    new AuthConfigError({
      file,
      setting: "token",
      message: hasOnlyOldTable({ file, tables })
        ? `There are no token settings in ${file}: ${renameOldTable}`
        : `There are no token settings: ${file} ${tables === undefined ? "does not exist" : "has no [token] table"}, and no TOKEN_… variable is set. The shortest working file is\n\n[token]\nkey_path = "./keys/paseto.key"\n\nand \`npx effect-token-auth keygen\` makes that key.`
    })
  )
)

/** `[token]` from options, or without them from the file and the environment. */
export const tokenTable = (options: unknown): Effect.Effect<TokenTable, AuthConfigError> =>
  options === undefined
    ? Effect.flatMap(optionalTokenTable, (found) => (found === undefined ? noSettings : Effect.succeed(found)))
    : reading(() => table(tokenFields)(fromCode(options)))

/** Inner tables are merged key by key, so that an option never drops a requirement of the file's by the way. */
const mergedTables = ({ values: base }: TokenTable, { values: over }: TokenTable): TokenTable["values"] => ({
  ...(base.claims && over.claims && { claims: { ...base.claims, ...over.claims } }),
  ...(base.require && over.require && { require: [...new Map([...base.require, ...over.require])] }),
  ...(over.introspection && { introspection: laidOver(base.introspection, over.introspection, secretSettings) })
})

/** `[token]` from the file and the environment, with these options laid over them. */
export const configuredTokenTable = (options: object): Effect.Effect<TokenTable, AuthConfigError> =>
  Effect.flatMap(Effect.all([optionalTokenTable, tokenTable(options)]), ([base, over]) => {
    if (base !== undefined) return Effect.succeed(laidOver(base, over, keySettings, mergedTables(base, over)))
    const namesKeys = [...keySettings, "signing_key_path", "introspection", "issuers"].some((key) => key in over.values)
    return namesKeys ? Effect.succeed(over) : noSettings
  })

export const issuerTables = (source: TokenTable): ReadonlyArray<IssuerTable> => {
  const { issuers } = source.values
  if (issuers === undefined) return [source]
  // Whether it would be a default or an issuer of its own is anyone's guess, and a wrong guess drops a check.
  const stray = Object.keys(source.values).find((key): key is keyof typeof issuerFields => key in issuerFields)
  return stray === undefined
    ? issuers
    : reject(source.origin(stray), `sets ${stray} beside [[token.issuers]]; move it into the entries that need it`)
}

export interface VerifierSettings {
  readonly issuers: ReadonlyArray<IssuerSettings>
  readonly maxTokenBytes: number
  readonly cacheSize: number
}

export const verifierSettings = (source: TokenTable): Effect.Effect<VerifierSettings, AuthConfigError> =>
  reading(() => {
    const tables = issuerTables(source)
    checkSubjectPrefixes(tables)
    return {
      issuers: tables.map(toIssuerSettings),
      maxTokenBytes: source.values.max_token_bytes ?? 32_768,
      cacheSize: source.values.cache_size ?? 10_000
    }
  })

export const pathRules = (source: TokenTable | undefined): ReadonlyArray<PathRule> => [
  ...(source?.values.exclude_paths ?? []),
  ...(source?.values.public_paths ?? []).flatMap(asPrefix)
]
