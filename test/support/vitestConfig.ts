import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

export const suite = (name, include, more = {}) => ({ extends: true, test: { name, include, ...more } })

export const mainSuite = (include, exclude) =>
  suite("main", ["test/**/*.test.ts", ...include], {
    exclude: ["test/browser/**", "test/install/**", ...exclude],
    globalSetup: ["test/support/findRedis.ts"]
  })

/** For the package whose configuration file is `module`. */
export const packageConfig = (module, projects) => {
  const source = fileURLToPath(new URL("src/", module))
  return defineConfig({
    resolve: {
      alias: [
        { find: /^effect-token-auth$/, replacement: `${source}index.ts` },
        { find: /^effect-token-auth\/rpc\/api$/, replacement: `${source}rpcApi.ts` },
        { find: /^effect-token-auth\/(\w+)$/, replacement: `${source}$1.ts` }
      ]
    },
    test: {
      testTimeout: 60_000,
      hookTimeout: 60_000,
      // Many tests wait for a server, and loading Effect anew for each file would take longer than most of them.
      minWorkers: 3,
      maxWorkers: 3,
      isolate: false,
      setupFiles: ["test/support/cleanEnvironment.ts"],
      projects
    }
  })
}
