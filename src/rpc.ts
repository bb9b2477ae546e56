export { RpcAuthenticationLive } from "./effect/rpcMiddleware.js"
export * from "./rpcApi.js"
