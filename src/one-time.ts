export { OneTimeTokenRefused } from "./model/errors.js"
export { OneTimeTokens, OneTimeTokensLive, type OneTimeTokensOptions } from "./oneTime/OneTimeTokens.js"
export type { OneTimeTokenContent, OneTimeTokenInput, OneTimeTokensService } from "./oneTime/oneTimeService.js"
