import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { compile } from "../support/compiler.js"
import { exampleFiles } from "../support/examples.js"
import { it } from "../support/it.js"
import { asFiles, everyBlock, readmeFiles } from "../support/manual.js"
import { load } from "../support/recipes.js"
import { outcome } from "../support/world.js"

const platform = [
  'import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup, HttpClient } from "@effect/platform"',
  'import { HttpLayerRouter, HttpRouter, HttpServer, HttpServerResponse } from "@effect/platform"',
  'import { Rpc, RpcGroup } from "@effect/rpc"'
]

it("every TypeScript block and every @example type-checks", { timeout: 180_000 }, () => {
  const blocks = everyBlock("ts").filter(({ page, isTwin }) => page !== "docs/effect4.md" && !isTwin)
  const examples = exampleFiles(platform)
  expect(Math.min(blocks.length, Object.keys(examples).length)).toBeGreaterThan(10)
  expect(compile({ ...asFiles(blocks), ...readmeFiles(), ...examples }).errors).toBe("")
})

it.live.each(everyBlock("toml"))("the settings in $page under $heading load", ({ code }) =>
  Effect.gen(function* () {
    expect(yield* outcome((yield* load(code)).authenticate("not a token"))).toBe("TokenInvalid:malformed")
  })
)
