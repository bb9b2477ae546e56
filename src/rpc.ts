export { RpcAuthenticationLive } from "./bindings/rpcMiddleware.js"
export * from "./rpcApi.js"
