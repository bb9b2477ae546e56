import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"

/**
 * Runs in a fiber that inherits nothing, and that only `stop` interrupts. An `SqlClient` looks for an open transaction
 * among its fiber's services, and a rollback there would undo a logout.
 */
export const runApart = async <A, E>(effect: Effect.Effect<A, E>, stop?: AbortSignal): Promise<A> => {
  const exit = await Effect.runPromiseExit(effect, stop && { signal: stop })
  if (Exit.isSuccess(exit)) return exit.value
  throw Cause.squash(exit.cause)
}
