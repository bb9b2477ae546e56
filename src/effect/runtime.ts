export * from "../effect3/runtime.js"
