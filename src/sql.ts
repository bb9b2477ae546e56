export { RevocationSql } from "./revocation/sql/layer.js"
export { SessionStoreSql } from "./sessions/SessionStoreSql.js"
export type { OwnDatabaseOptions, SqlOptions } from "./settings/sqlSettings.js"
export { type SqlSchemaOptions, sqlSchema } from "./sql/sqlSchema.js"
