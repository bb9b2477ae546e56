import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { makeSessionAudit } from "../sessions/auditing.js"
import { endAll, endById } from "../sessions/ending.js"
import { listSessions, type SessionInfo } from "../sessions/listing.js"
import { openSessionStore } from "../sessions/openStore.js"
import { load, loadAll, type SessionServices } from "../sessions/records.js"
import { belongsTo } from "../sessions/Session.js"
import type { StoreEffect } from "../sessions/SessionStore.js"
import { serviceInSettings } from "../sessions/serviceName.js"
import { ambientSessionSettings } from "../settings/sessionSettings.js"
import { quoted } from "../util/text.js"
import { type Command, CommandError, type CommandResult, usage } from "./Command.js"
import { setAStore, sharedStore } from "./services.js"
import { missingPrefix } from "./subjects.js"

const flags = {
  sub: { type: "string" },
  service: { type: "string" },
  end: { type: "string" },
  "end-all": { type: "boolean" }
} as const

const lineOf = ({ sessionId, label, startedAt, lastUsedAt }: SessionInfo): string =>
  `${sessionId}  started ${DateTime.formatIso(startedAt)}  last used ${DateTime.formatIso(lastUsedAt)}${label === undefined ? "" : `  ${quoted(label)}`}`

const ended = (sub: string, ids: ReadonlyArray<string>): CommandResult => ({
  exit: "ok",
  lines: [`Ended ${ids.length} of the sessions of ${quoted(sub)}`],
  json: { sub, ended: ids }
})

/** An operator who ends a subject's sessions must not think that none are left. */
const tellOfOtherServices = (services: SessionServices, sub: string): StoreEffect<void> =>
  Effect.gen(function* () {
    const all = yield* loadAll({ ...services, service: undefined }, sub, yield* services.store.idsOf(sub))
    const others = new Set(
      all.flatMap(({ session }) => (belongsTo(session, services.service) ? [] : [session.service ?? ""]))
    )
    if (others.size > 0)
      yield* Effect.logWarning(
        `effect-token-auth: ${quoted(sub)} also has sessions at ${[...others].map(quoted).join(" and ")}, which are left alone; name one with --service`
      )
  })

export const sessions: Command<typeof flags> = {
  summary: "List or end a subject's sessions, in the store",
  help: `sessions --sub <subject> [--end <session id> | --end-all]

  --service  Whose sessions. Default: the one that the settings describe, or with no [token], every service
  --end      Ends that session of the subject's, and its access tokens
  --end-all  Ends them all`,
  flags,
  run: ({ sub, service: named, end, "end-all": all }) =>
    Effect.gen(function* () {
      if (!sub) return yield* usage("Give --sub <subject>")
      if (all && end !== undefined) return yield* usage("Give only one of --end and --end-all")
      const [settings, shared] = [yield* ambientSessionSettings, yield* sharedStore]
      if (shared === undefined) {
        return yield* new CommandError({
          exit: "settings",
          message: `There is no shared store, so only the service knows its sessions. ${setAStore}`
        })
      }
      const service = named ?? settings.service ?? (yield* serviceInSettings)
      const services = {
        settings,
        service,
        audit: yield* makeSessionAudit,
        revocation: shared.revocation,
        store: yield* openSessionStore(shared.settings)
      }
      yield* tellOfOtherServices(services, sub)
      const missing = yield* missingPrefix(sub)
      if (missing !== undefined) yield* Effect.logWarning(`effect-token-auth: ${missing.advice}`)

      if (end !== undefined) {
        const isListed = (yield* services.store.idsOf(sub)).includes(end)
        const record = isListed ? yield* load(services, end) : undefined
        if (!isListed || (record !== undefined && !belongsTo(record.session, service)))
          return yield* new CommandError({ exit: "refused", message: `${quoted(sub)} has no session with that id` })
        return yield* Effect.as(endById(services, end), ended(sub, [end]))
      }
      const found = yield* listSessions(services, sub)
      if (all)
        return yield* Effect.as(
          endAll(services, sub, undefined),
          ended(
            sub,
            found.map(({ sessionId }) => sessionId)
          )
        )
      const lines = found.length === 0 ? [`${quoted(sub)} has no sessions`] : found.map(lineOf)
      return { exit: "ok", lines, json: { sub, sessions: found } } satisfies CommandResult
    }).pipe(
      Effect.catchTag("RevocationUnavailable", ({ message }) => new CommandError({ exit: "unavailable", message }))
    )
}
