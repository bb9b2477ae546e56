// An `HttpApi` is served on the same router as every other route.
export { HttpRouter as apiRouter } from "effect/http/HttpRouter"
