import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { quoted } from "../core/text.js"
import { endAll, endById } from "../sessions/ending.js"
import { listSessions, type SessionInfo } from "../sessions/listing.js"
import { makeRedisSessionStore } from "../sessions/redisStore.js"
import { ambientRedisSettings } from "../settings/redisSettings.js"
import { ambientSessionSettings } from "../settings/sessionSettings.js"
import { type Command, CommandError, type Report, usage } from "./Command.js"
import { sharedStore } from "./services.js"

const flags = { sub: { type: "string" }, end: { type: "string" }, "end-all": { type: "boolean" } } as const

const lineOf = ({ sessionId, label, startedAt, lastUsedAt }: SessionInfo): string =>
  `${sessionId}  started ${DateTime.formatIso(startedAt)}  last used ${DateTime.formatIso(lastUsedAt)}${label === undefined ? "" : `  ${quoted(label)}`}`

const ended = (sub: string, ids: ReadonlyArray<string>): Report => ({
  exit: "ok",
  lines: [`Ended ${ids.length} of the sessions of ${quoted(sub)}`],
  json: { sub, ended: ids }
})

export const sessions: Command<typeof flags> = {
  summary: "List or end a subject's sessions, in Redis",
  help: `sessions --sub <subject> [--end <session id> | --end-all]

  --end      Ends that session of the subject's, and its access tokens
  --end-all  Ends them all`,
  flags,
  run: ({ sub, end, "end-all": all }) =>
    Effect.gen(function* () {
      if (!sub) return yield* usage("Give --sub <subject>")
      if (all && end !== undefined) return yield* usage("Give only one of --end and --end-all")
      const [settings, redis, revocation] = [
        yield* ambientSessionSettings,
        yield* ambientRedisSettings,
        yield* sharedStore
      ]
      if (redis === undefined || revocation === undefined) {
        return yield* new CommandError({
          exit: "settings",
          message: "There is no shared store, so only the service knows its sessions. Set [redis] url or REDIS_URL"
        })
      }
      const keeping = { settings, revocation, store: yield* makeRedisSessionStore(redis) }

      if (end !== undefined) {
        if (!(yield* keeping.store.idsOf(sub)).includes(end))
          return yield* new CommandError({ exit: "refused", message: `${quoted(sub)} has no session with that id` })
        return yield* Effect.as(endById(keeping, end), ended(sub, [end]))
      }
      const found = yield* listSessions(keeping, sub)
      if (all)
        return yield* Effect.as(
          endAll(keeping, sub, undefined),
          ended(
            sub,
            found.map(({ sessionId }) => sessionId)
          )
        )
      const lines = found.length === 0 ? [`${quoted(sub)} has no sessions`] : found.map(lineOf)
      return { exit: "ok", lines, json: { sub, sessions: found } } satisfies Report
    }).pipe(
      Effect.catchTag("RevocationUnavailable", ({ message }) => new CommandError({ exit: "unavailable", message }))
    )
}
