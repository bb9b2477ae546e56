// Only `/sql` imports more than the types from here, since the package is an optional peer.

export { SqlClient } from "@effect/sql/SqlClient"

/** Whether closing a client waits for its statements. Here it does not, and to interrupt one may cancel another. */
export const waitsAtClose = false
