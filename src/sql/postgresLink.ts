import { randomBytes } from "node:crypto"
import type { Socket } from "node:net"
import type { ConnectionOptions } from "node:tls"
import type * as EffectPackage from "effect"
import { tryPromise } from "effect/Effect"
import { value as unredacted } from "effect/Redacted"
import { isForThisMajor, ownSockets, type PostgresModule, postgresPackage } from "../compat/postgres.js"
import { AuthConfigError } from "../model/errors.js"
import type { PostgresAddress } from "../settings/postgresAddress.js"
import type { Row, Statement } from "./Driver.js"

/** In a bundle the driver has another copy of Effect than ours, and it must run on its own. */
export interface PostgresModules {
  readonly driver: PostgresModule
  readonly effect: typeof EffectPackage
}

/** By a variable, so that no bundler looks for it. */
const load = (name: string): Promise<object> => import(/* @vite-ignore */ /* webpackIgnore: true */ name)

export const postgresModules = tryPromise({
  try: async (): Promise<PostgresModules> => {
    const driver = await load("@effect/sql-pg/PgClient")
    return isForThisMajor(driver)
      ? { driver, effect: (await load("effect")) as typeof EffectPackage }
      : Promise.reject()
  },
  catch: () =>
    new AuthConfigError({
      setting: "token.store.url",
      message: `[token.store] url is set, but its driver can't be loaded. Run: npm install ${postgresPackage}`
    })
})

/** One connection. The driver's pools can't drop one that has fallen silent, so each has a client to itself. */
export interface Link {
  /** Stands in a comment before each of its statements, by which the server can find them. */
  readonly mark: string
  readonly run: (statement: Statement) => Promise<ReadonlyArray<Row>>
  readonly close: () => void
}

export const openLink = (
  { driver, effect }: PostgresModules,
  address: PostgresAddress,
  ssl: ConnectionOptions | undefined
): Link => {
  const { Cause, Context, Effect, Exit, Layer, Redacted, Scope } = effect
  const run = <A, E>(work: EffectPackage.Effect.Effect<A, E>): Promise<A> =>
    Effect.runPromiseExit(work).then((exit) =>
      Exit.isSuccess(exit) ? exit.value : Promise.reject(Cause.squash(exit.cause))
    )
  const mark = `token-auth:${randomBytes(8).toString("hex")}`
  const scope = Effect.runSync(Scope.make())
  let [isClosed, latest]: [boolean, Socket | undefined] = [false, undefined]
  const track = (socket: Socket): Socket => {
    latest = socket
    // By the next turn the driver listens to it.
    if (isClosed) setImmediate(() => socket.destroy())
    return socket
  }
  const layer = driver.layer({
    url: Redacted.make(unredacted(address.url)),
    ssl: ssl ?? false,
    applicationName: "effect-token-auth",
    maxConnections: 1,
    idleTimeout: "1 minute",
    ...ownSockets(address.socket, track)
  })
  const client = run(Effect.map(Layer.buildWithScope(layer, scope), Context.get(driver.PgClient)))
  return {
    mark,
    // A pooler may give each statement another connection, so none is prepared.
    run: async ({ text, values }) => run((await client).unsafe<Row>(`/* ${mark} */ ${text}`, values).unprepared),
    close: () => {
      isClosed = true
      latest?.destroy()
      run(Scope.close(scope, Exit.void)).catch(() => {})
    }
  }
}
