import { hostsSuite, mainSuite, packageConfig, sqlFaultsSuite, sqlSuite, suite } from "./test/support/vitestConfig.js"

export default packageConfig(import.meta.url, [
  mainSuite([], []),
  sqlSuite,
  sqlFaultsSuite,
  hostsSuite,
  suite("browser", ["test/browser/streams.test.ts", "test/browser/loginExample.test.ts"])
])
