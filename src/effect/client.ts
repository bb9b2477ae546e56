export * from "../effect3/client.js"
