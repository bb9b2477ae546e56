import * as Effect from "effect/Effect"
import { parseSubnet, type Subnet } from "../http/clientAddress.js"
import type { AuthConfigError } from "../model/errors.js"
import { fromCode, reading, reject } from "./Entry.js"
import { ambientTable, settingsFile } from "./sources.js"
import { laidOver, type Table, table } from "./table.js"
import { flag, ignored, list, type NamedPath, namedPath, type Reader, text, wholeNumber } from "./values.js"

export interface CedarSettings {
  readonly policiesPath: NamedPath
  readonly schemaPath: NamedPath | undefined
  /** Milliseconds; 0 is never. */
  readonly reloadInterval: number
  readonly trustedProxies: ReadonlyArray<Subnet>
}

const subnet: Reader<Subnet> = (entry) =>
  parseSubnet(text(entry)) ?? reject(entry.origin, 'must be an address or a range, such as "10.0.0.0/8"')

const fields = {
  enabled: flag,
  policies_path: namedPath,
  policy_path: namedPath,
  schema_path: namedPath,
  hot_reload: flag,
  hot_reload_interval_secs: wholeNumber(1, 86_400),
  trusted_proxies: list(subnet),
  // acton-service's own
  cache_enabled: ignored,
  cache_ttl_secs: ignored,
  fail_open: ((entry) =>
    flag(entry) &&
    reject(entry.origin, "must be false: a policy that fails never lets a request in")) satisfies Reader<false>
}

const paths = ["policies_path", "policy_path"] as const

const toSettings = (source: Table<typeof fields> | undefined): CedarSettings | undefined => {
  if (source === undefined || source.values.enabled === false) return undefined
  const { values, origin, atMostOne } = source
  return {
    policiesPath:
      values[atMostOne(paths) ?? "policies_path"] ??
      reject(origin(), "needs policies_path, a file or a folder of .cedar files; or set enabled = false"),
    schemaPath: values.schema_path,
    reloadInterval: values.hot_reload === false ? 0 : (values.hot_reload_interval_secs ?? 30) * 1000,
    trustedProxies: values.trusted_proxies ?? []
  }
}

const optionsTable = (options: unknown): Table<typeof fields> => table(fields)(fromCode(options, "cedar"))

/** `[cedar]` from the file and the environment, under any options. `undefined` when it is absent or switched off. */
export const configuredCedarSettings = (options: unknown): Effect.Effect<CedarSettings | undefined, AuthConfigError> =>
  settingsFile.pipe(
    Effect.flatMap((file) => ambientTable(file, "cedar", fields, paths)),
    Effect.flatMap((base) =>
      reading(() => toSettings(options === undefined ? base : laidOver(base, optionsTable(options), paths)))
    )
  )

export const ambientCedarSettings: Effect.Effect<CedarSettings | undefined, AuthConfigError> =
  configuredCedarSettings(undefined)

export const cedarSettings = (options: unknown): Effect.Effect<CedarSettings | undefined, AuthConfigError> =>
  reading(() => toSettings(options === undefined ? undefined : optionsTable(options)))
