// Only `/sql` imports more than the types from here.

export { SqlClient } from "effect/sql/SqlClient"

/** Whether closing a client waits for its statements, which on a frozen server never end. */
export const waitsAtClose = true
