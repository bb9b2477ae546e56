export { keyRoutes } from "./bindings/keyRoutes.js"
export type { ClaimsInput } from "./issuing/payload.js"
export { type IssueOptions, TokenIssuer, type TokenIssuerService } from "./issuing/TokenIssuer.js"
export type { TokenIssuerConfigOptions, TokenIssuerOptions } from "./settings/options.js"
