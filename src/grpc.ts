export { grpcHandler, grpcStreamHandler } from "./transport/grpcHandlers.js"
export { claimsOf, type GrpcCall, grpcAuthInterceptor } from "./transport/grpcInterceptor.js"
