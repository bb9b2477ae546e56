export * from "../effect3/request.js"
