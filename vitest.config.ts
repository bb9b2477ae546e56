import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const source = fileURLToPath(new URL("src/", import.meta.url))

const suite = (name: string, include: Array<string>, more = {}) => ({
  extends: true as const,
  test: { name, include, ...more }
})

export default defineConfig({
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
    maxWorkers: 2,
    setupFiles: ["test/support/cleanEnvironment.ts"],
    projects: [
      suite("main", ["test/**/*.test.ts", "examples/**/*.test.ts"], {
        exclude: ["test/browser/**", "test/install/**"],
        globalSetup: ["test/support/findRedis.ts"]
      }),
      suite("browser", ["test/browser/*.test.ts"]),
      suite("install", ["test/install/*.test.ts"], { testTimeout: 600_000, hookTimeout: 600_000 })
    ]
  }
})
