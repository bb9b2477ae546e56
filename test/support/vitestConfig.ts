import { fileURLToPath } from "node:url"
import { defineConfig, mergeConfig } from "vitest/config"
import { BaseSequencer } from "vitest/node"
import { prebundled } from "./prebundled.js"

const slowFiles =
  /(revocation\/redis|outage|movedAddress|sessions\/redis|cli\/commands|examples|redis\/\w+|brokenLoader)\.test\.ts$/

/** With no earlier run to go by, Vitest starts with the largest files, and a slow one may be left to run alone at the end. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => Number(slowFiles.test(moduleId))
    return (await super.sort(files)).toSorted((one, other) => isSlow(other) - isSlow(one))
  }
}

const workers = Number(process.env.TEST_WORKERS ?? 3)

export const suite = (name, include, more = {}) => ({ extends: true, test: { name, include, ...more } })

export const mainSuite = (include, exclude) =>
  suite("main", ["test/**/*.test.ts", ...include], {
    exclude: [
      "test/browser/**",
      "test/editor/**",
      "test/install/**",
      "test/hosts/**",
      "test/sql/**",
      "test/sqlFaults/**",
      ...exclude
    ],
    globalSetup: ["test/support/findRedis.ts"]
  })

/** These two need `node:sqlite`, and so a newer Node than Effect 3's other tests. */
export const sqlSuite = suite("sql", ["test/sql/*.test.ts"], { globalSetup: ["test/sql/servers.ts"] })

export const sqlFaultsSuite = suite("sqlFaults", ["test/sqlFaults/*.test.ts"], { testTimeout: 180_000 })

export const hostsSuite = suite("hosts", ["test/hosts/*.test.ts"], { testTimeout: 120_000 })

/** For the package whose configuration file is `module`. */
export const packageConfig = (module, projects) => {
  const source = fileURLToPath(new URL("src/", module))
  const more = process.env.TEST_PREBUNDLE ? prebundled(fileURLToPath(new URL(".", module))) : {}
  return defineConfig({
    resolve: {
      alias: [
        { find: /^effect4?-token-auth$/, replacement: `${source}index.ts` },
        { find: /^effect4?-token-auth\/rpc\/api$/, replacement: `${source}rpcApi.ts` },
        { find: /^effect4?-token-auth\/([\w-]+)$/, replacement: `${source}$1.ts` }
      ]
    },
    test: {
      testTimeout: 60_000,
      hookTimeout: 60_000,
      // Many tests wait for a server, and loading Effect anew for each file would take longer than most of them.
      minWorkers: workers,
      maxWorkers: workers,
      sequence: { sequencer: SlowFirst },
      isolate: false,
      setupFiles: ["test/support/cleanEnvironment.ts"],
      projects: projects.map((project) => mergeConfig(project, more))
    }
  })
}
