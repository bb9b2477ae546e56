export * from "../effect3/platform.js"
