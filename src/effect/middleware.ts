export * from "../effect3/middleware.js"
