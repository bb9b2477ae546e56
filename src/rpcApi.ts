// No server code is reachable from here, so that an RPC group can be bundled for a browser.
export { RpcAuthentication } from "./bindings/RpcAuthentication.js"
export { rpcAuthenticationClient } from "./bindings/rpcClient.js"
