import { randomUUID } from "node:crypto"
import { existsSync, statSync } from "node:fs"
import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { checkCookieScope } from "../auth/cookieAgreement.js"
import { warnOfMetadataGaps } from "../auth/resourceMetadata.js"
import { withLogger } from "../compat/platform.js"
import { hasSharedKey } from "../issuing/signer.js"
import { makeTokenIssuer } from "../issuing/TokenIssuer.js"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import { Claims } from "../model/Claims.js"
import { KeysUnavailable, type StartupError } from "../model/errors.js"
import { makePolicy } from "../policy/Policy.js"
import { openSessionStore } from "../sessions/openStore.js"
import { ambientCedarSettings } from "../settings/cedarSettings.js"
import { reading } from "../settings/Entry.js"
import { type IssuerSettings, type KeyLocation, takesAnyAudience } from "../settings/issuerSettings.js"
import { toOAuthSettings } from "../settings/oauthSettings.js"
import { ambientSessionSettings, warnOfSessionSettings } from "../settings/sessionSettings.js"
import { namesSqlStore, storeAdvice } from "../settings/storeSettings.js"
import { tokenTable, verifierSettings } from "../settings/tokenSettings.js"
import { loadIssuers } from "../verification/issuers.js"
import { type Command, CommandError, type Exit } from "./Command.js"
import { type SharedStore, sharedStore } from "./services.js"

interface Finding {
  readonly name: string
  readonly status: "ok" | "warning" | "failed"
  readonly message: string
  readonly exit: Exit
}

type Probe = Effect.Effect<string, StartupError | CommandError, Scope.Scope>

/** The library warns in its log, so a probe's warnings are findings too. An error there is a mistake in the settings. */
const examine = (name: string, probe: Probe): Effect.Effect<Finding> =>
  Effect.suspend(() => {
    const warnings = new Set<string>()
    let isMistake = false
    const collect = (level: string, message: unknown): void => {
      isMistake ||= level === "Error"
      if (level === "Warn" || level === "Error") warnings.add(String(message).replace("effect-token-auth: ", ""))
    }
    const told = (message: string): string => [message, ...warnings].join(". ")
    return Effect.match(Effect.scoped(probe), {
      onSuccess: (message): Finding => ({
        name,
        status: warnings.size > 0 ? "warning" : "ok",
        message: told(message),
        exit: "ok"
      }),
      onFailure: (error): Finding => ({
        name,
        status: "failed",
        message: told(error.message),
        exit: error._tag === "CommandError" && !isMistake ? error.exit : "settings"
      })
    }).pipe((finding) => withLogger(finding, collect))
  })

const unavailable = (message: string): CommandError => new CommandError({ exit: "unavailable", message })

const pathsOf = (location: KeyLocation | undefined): ReadonlyArray<string> =>
  location?._tag === "Files" ? location.paths : []

const warnOfPermissions = (location: KeyLocation | undefined, isSecret: boolean): Effect.Effect<void> =>
  Effect.forEach(
    process.platform === "win32" ? [] : pathsOf(location),
    (path) => {
      const [exposed, harm, mode] = isSecret ? [0o066, "read or change", "600"] : [0o022, "change", "644"]
      return statSync(path).mode & exposed
        ? Effect.logWarning(`Other users can ${harm} ${path}; run chmod ${mode} on it`)
        : Effect.void
    },
    { discard: true }
  )

const keys = (settings: IssuerSettings): Probe =>
  Effect.gen(function* () {
    const { signing, answering } = yield* loadIssuers(yield* makeKeyLoader(), [settings])
    for (const { introspector } of answering) {
      const answer = yield* Effect.promise(() => introspector.ask(`check-${randomUUID()}`, false, Date.now))
      return answer instanceof KeysUnavailable
        ? yield* unavailable("The issuer could not be asked about a token")
        : "The issuer answers introspection"
    }
    const found = signing[0]?.ring.keys(Date.now())
    if (found === undefined) return yield* unavailable("No usable key could be fetched")
    yield* warnOfPermissions(settings.keys, hasSharedKey(settings))
    return `Loaded, for ${[...new Set(found.flatMap(({ algorithms }) => algorithms))].join(", ")}`
  })

/** A service that only verifies may share the settings, and have no such file. */
const signingKeys = (settings: IssuerSettings): Probe =>
  Effect.gen(function* () {
    if (settings.keys !== settings.signingKeys && !pathsOf(settings.signingKeys).some(existsSync))
      return yield* Effect.as(
        Effect.logWarning("signing_key_path names no file that exists, so no token can be issued here"),
        "Only verifies"
      )
    yield* makeTokenIssuer(settings, undefined)
    yield* warnOfPermissions(settings.signingKeys, true)
    return "Loaded"
  })

const tryStore = ({
  settings,
  revocation: store
}: SharedStore): Effect.Effect<void, StartupError | CommandError, Scope.Scope> =>
  Effect.gen(function* () {
    const probe = new Claims({
      sub: `check:${randomUUID()}`,
      tokenId: `check:${randomUUID()}`,
      exp: DateTime.add(yield* DateTime.now, { seconds: 1 })
    })
    const uses = [store.check(probe), store.revoke(probe), store.revokeSubject(probe.sub, { keepFor: "1 second" })]
    // Each table has rights of its own.
    if (settings._tag === "Sql") {
      const [sessions, id] = [yield* openSessionStore(settings), probe.tokenId]
      const swaps = [sessions.swap(id, undefined, "1", 1000), sessions.swap(id, "1", undefined, 0)]
      const others = [...swaps, sessions.add(id, id, 1000), store.putOnce?.(id, "1", 1000) ?? Effect.void]
      uses.push(Effect.all(others, { discard: true }))
    }
    yield* Effect.mapError(Effect.all(uses), () => unavailable("A test entry could not be read and written"))
  })

const store: Probe = Effect.flatMap(sharedStore, (shared) =>
  shared === undefined
    ? Effect.succeed(`Not set, so revocations stay in each process; ${storeAdvice}`)
    : Effect.as(tryStore(shared), `Reads and writes${shared.where}`)
)

/** Scripts know the finding as `redis`, unless the settings have `[token.store]`. */
const storeFinding: Effect.Effect<Finding> = Effect.flatMap(namesSqlStore, (isSql) =>
  examine(isSql ? "store" : "redis", store)
)

const policies: Probe = Effect.flatMap(ambientCedarSettings, (settings) =>
  settings === undefined
    ? Effect.succeed("Cedar is off")
    : Effect.as(
        makePolicy(settings),
        settings.schemaPath === undefined ? "Parsed" : "Parsed, and valid under the schema"
      )
)

export const check: Command<Record<never, never>> = {
  summary: "Try the settings, keys, file permissions, store, key sets and policies",
  help: "check\n\nWarnings don't change the exit code. The test of the store writes a few entries, which end within a minute.",
  flags: {},
  run: () =>
    Effect.gen(function* () {
      let issuers: ReadonlyArray<IssuerSettings> = []
      const settings = Effect.gen(function* () {
        const source = yield* tokenTable(undefined)
        const [oauth, session] = yield* Effect.all([reading(() => toOAuthSettings(source)), ambientSessionSettings])
        if (source.values.cookie !== undefined) yield* checkCookieScope([source.values.cookie], session.cookieScope)
        yield* warnOfSessionSettings(session)
        issuers = (yield* verifierSettings(source)).issuers
        yield* warnOfMetadataGaps(oauth, {
          issuers: issuers.flatMap(({ issuer }) => issuer ?? []),
          takesAnyAudience: issuers.some(takesAnyAudience)
        })
        return "Valid"
      })
      const findings = [
        yield* examine("settings", settings),
        ...(yield* Effect.forEach(issuers, (issuer) =>
          examine(issuers.length > 1 ? `keys[${issuer.index}]` : "keys", keys(issuer))
        )),
        ...(yield* Effect.forEach(
          issuers.filter((issuer) => issuer.signingKeys !== undefined),
          (issuer) => examine("signing", signingKeys(issuer))
        )),
        yield* storeFinding,
        yield* examine("policies", policies)
      ]
      const exit = findings.find(({ exit }) => exit !== "ok")?.exit ?? "ok"
      return {
        exit,
        lines: findings.map(({ status, name, message }) => `${status.padEnd(8)} ${name.padEnd(9)} ${message}`),
        json: { ok: exit === "ok", checks: findings.map(({ exit: _, ...finding }) => finding) }
      }
    })
}
