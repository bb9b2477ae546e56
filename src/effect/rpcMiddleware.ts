export * from "../effect3/rpcMiddleware.js"
