import * as Data from "effect/Data"

/** There is no session, it has ended, or another login has taken its place. */
export class SessionOver extends Data.TaggedError("SessionOver")<{ readonly message: string }> {}

/** A route of the session failed, and the session may well be alive. `status` is its answer, if there was one. */
export class SessionUnavailable extends Data.TaggedError("SessionUnavailable")<{
  readonly message: string
  readonly status: number | undefined
}> {}

export type SessionError = SessionOver | SessionUnavailable
