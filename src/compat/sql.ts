// Only `/sql` imports more than the types from here, since the package is an optional peer.

export { SqlClient } from "@effect/sql/SqlClient"
