export * from "../effect3/AuthorizationLive.js"
