export * from "../effect3/schema.js"
