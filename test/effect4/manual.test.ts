import { expect, it } from "vitest"
import { compile } from "../support/compiler.js"
import { exampleFiles } from "../support/examples.js"
import { asFiles, everyBlock } from "../support/manual.js"

const platform = [
  'import { HttpClient, HttpRouter, HttpServer, HttpServerResponse } from "effect/http"',
  'import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup } from "effect/http-api"',
  'import { Rpc, RpcGroup } from "effect/rpc"'
]

it("every TypeScript block of this package's manual, and every @example, type-checks", { timeout: 180_000 }, () => {
  // Tests need a newer Vitest, so the install suite compiles and runs those.
  const blocks = everyBlock("ts").filter(({ code }) => !code.includes("@effect/vitest"))
  const examples = exampleFiles(platform)
  expect(Math.min(blocks.length, Object.keys(examples).length)).toBeGreaterThan(10)
  // Effect 3's packages are within reach from here, and not from a user's project.
  expect(
    blocks.filter(
      ({ code, isTwin }) => isTwin || /from "(@effect\/(platform|rpc|ai|sql)"|effect-token-auth)/.test(code)
    )
  ).toEqual([])
  expect(compile({ ...asFiles(blocks), ...examples }).errors).toBe("")
})
