import { existsSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { compile } from "../support/compiler.js"
import { exampleFiles } from "../support/examples.js"
import { it } from "../support/it.js"
import { everyBlock, pages, readmeFiles, textOf } from "../support/manual.js"
import { root } from "../support/process.js"
import { load } from "../support/recipes.js"
import { outcome } from "../support/world.js"

const platform = [
  'import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup, HttpClient } from "@effect/platform"',
  'import { HttpLayerRouter, HttpRouter, HttpServer, HttpServerResponse } from "@effect/platform"',
  'import { Rpc, RpcGroup } from "@effect/rpc"'
]

it("every TypeScript block and every @example type-checks", { timeout: 180_000 }, () => {
  const blocks = everyBlock("ts")
    .filter(({ page }) => page !== "docs/effect4.md")
    .map(({ page, code }, index) => [`${page.replace(/\W/g, "_")}_${index}.ts`, code])
  const examples = exampleFiles(platform)
  expect(Math.min(blocks.length, Object.keys(examples).length)).toBeGreaterThan(10)
  expect(compile({ ...Object.fromEntries(blocks), ...readmeFiles(), ...examples }).errors).toBe("")
})

it.each(pages)("every link in %s leads somewhere", (page) => {
  const broken = [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path)
    const anchors = () =>
      [...textOf(target).matchAll(/^#+ (.*)$/gm)].map(([, title]) => title.toLowerCase().replaceAll(" ", "-"))
    return !existsSync(root + target) || (anchor !== undefined && !anchors().includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
})

it.live.each(everyBlock("toml"))("the settings in $page under $heading load", ({ code }) =>
  Effect.gen(function* () {
    expect(yield* outcome((yield* load(code)).authenticate("not a token"))).toBe("TokenInvalid:malformed")
  })
)
