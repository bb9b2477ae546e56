import { expect, it } from "vitest"
import { compile } from "../support/compiler.js"
import { exampleFiles } from "../support/examples.js"
import { effect4Files, streamsCode } from "../support/manual.js"

const platform = [
  'import { HttpClient, HttpRouter, HttpServer, HttpServerResponse } from "effect/http"',
  'import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup } from "effect/http-api"',
  'import { Rpc, RpcGroup } from "effect/rpc"'
]

it("the manual's program and every @example type-check", { timeout: 180_000 }, () => {
  // Its test needs a newer Vitest, which the install suite has.
  const { "routes.test.ts": _, ...program } = effect4Files()
  const examples = exampleFiles(platform)
  expect(Object.keys(examples).length).toBeGreaterThan(10)
  expect(compile({ ...program, ...examples, "streams.ts": streamsCode(4) }).errors).toBe("")
})
