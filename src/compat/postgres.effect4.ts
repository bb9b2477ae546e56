// `@effect/sql-pg`, which is loaded at run time. It speaks the protocol itself, on a socket that is connecting.

import { connect, type NetConnectOpts, type Socket } from "node:net"
import type * as PgClient from "@effect/sql-pg/PgClient"

export type PostgresModule = typeof PgClient

export const postgresPackage = "@effect/sql-pg@4"

export const isForThisMajor = (module: object): module is PostgresModule => "layerFrom" in module

/** What a client needs beyond the common settings, so that `track` sees each of its sockets. */
export const ownSockets = (address: NetConnectOpts, track: (socket: Socket) => Socket): PgClient.PgClientConfig => ({
  stream: () => track(connect(address).setNoDelay())
})
