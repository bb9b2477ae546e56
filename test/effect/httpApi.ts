export * from "../effect3/httpApi.js"
