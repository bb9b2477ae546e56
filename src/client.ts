// No server code is reachable from here, so that it can be bundled for a browser.

export { type ClientTokens, memoryTokenStore, type TokenStore } from "./client/TokenStore.js"
export { type WithSessionOptions, withSession } from "./client/withSession.js"
