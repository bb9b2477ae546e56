export * from "../effect3/withAccess.js"
