// No server code is reachable from here, so that it can be bundled for a browser.

export { type SessionError, SessionOver, SessionUnavailable } from "./client/errors.js"
export type { HttpTransform } from "./client/httpTransform.js"
export type { Resubscribing } from "./client/resubscribing.js"
export { type SessionClient, type SessionClientOptions, sessionClient } from "./client/sessionClient.js"
export { type ClientTokens, memoryTokenStore, type TokenStore } from "./client/TokenStore.js"
export { type WithSessionOptions, withSession } from "./client/withSession.js"
