// Only `/sql` imports more than the types from here.

export { SqlClient } from "effect/sql/SqlClient"
