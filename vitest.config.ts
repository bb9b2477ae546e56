import { hostsSuite, mainSuite, packageConfig, sqlFaultsSuite, sqlSuite, suite } from "./test/support/vitestConfig.js"

export default packageConfig(import.meta.url, [
  mainSuite(["examples/**/*.test.ts"], ["test/effect4/**"]),
  suite("browser", ["test/browser/*.test.ts"], { exclude: ["test/browser/loginExample.test.ts"] }),
  suite("editor", ["test/editor/*.test.ts"], { testTimeout: 300_000 }),
  sqlSuite,
  sqlFaultsSuite,
  hostsSuite,
  suite("install", ["test/install/*.test.ts"], {
    testTimeout: 600_000,
    hookTimeout: 600_000,
    globalSetup: ["test/install/pack.ts"]
  })
])
