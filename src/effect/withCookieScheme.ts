export * from "../effect3/withCookieScheme.js"
