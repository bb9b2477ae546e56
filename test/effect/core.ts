export * from "../effect3/core.js"
