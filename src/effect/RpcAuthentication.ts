export * from "../effect3/RpcAuthentication.js"
