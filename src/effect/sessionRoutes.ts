export * from "../effect3/sessionRoutes.js"
