export { TokenAuthTest, TokenAuthTestWith, withClaims } from "./issuing/testSupport.js"
export type { TokenAuthTestOptions } from "./settings/options.js"
