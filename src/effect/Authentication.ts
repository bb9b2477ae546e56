export * from "../effect3/Authentication.js"
