// `@effect/sql-pg`, which is loaded at run time. It is on node-postgres, which connects the socket itself.

import { type NetConnectOpts, Socket } from "node:net"
import type * as PgClient from "@effect/sql-pg/PgClient"

export type PostgresModule = typeof PgClient

/** The package's `latest` is for Effect 4. */
export const postgresPackage = "@effect/sql-pg@0.53"

export const isForThisMajor = (module: object): module is PostgresModule => "layerFromPool" in module

/** What a client needs beyond the common settings, so that `track` sees each of its sockets. */
export const ownSockets = (_: NetConnectOpts, track: (socket: Socket) => Socket): PgClient.PgClientConfig => ({
  stream: () => track(new Socket())
})
