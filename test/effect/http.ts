export * from "../effect3/http.js"
