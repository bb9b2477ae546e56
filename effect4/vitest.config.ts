import { hostsSuite, mainSuite, packageConfig, sqlFaultsSuite, sqlSuite } from "./test/support/vitestConfig.js"

export default packageConfig(import.meta.url, [mainSuite([], []), sqlSuite, sqlFaultsSuite, hostsSuite])
