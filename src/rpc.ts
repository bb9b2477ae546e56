export * from "./rpcApi.js"
export { RpcAuthenticationLive } from "./transport/rpc.js"
