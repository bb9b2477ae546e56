export * from "../effect3/rpc.js"
