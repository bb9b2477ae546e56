import { readdirSync, readFileSync } from "node:fs"
import { afterAll, describe, expect, it } from "vitest"
import { root } from "../support/process.js"
import { startTsserver } from "../support/tsserver.js"

const editor = startTsserver()
afterAll(editor.stop)

const twins = readdirSync(`${root}src`, { recursive: true })
  .filter((file) => file.endsWith(".effect4.ts"))
  .map((file) => `src/${file}`)

const opensCleanly = async (project, files) => {
  for (const file of files) {
    await editor.open(file)
    expect([file, await editor.projectOf(file), await editor.errorsIn(file)]).toEqual([file, project, []])
  }
}

it("the example for Effect 4 opens with no error, and navigates to the source, not to its copy", async () => {
  const files = readdirSync(`${root}effect4/examples`, { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => `effect4/examples/${file}`)
  await opensCleanly("effect4/examples/tsconfig.json", files)
  expect(await editor.definitionOf("effect4/examples/login/contract.ts", "token-auth/api")).toBe("src/api.ts")
})

describe.each([
  {
    major: 3,
    ending: ".ts",
    modules: "node_modules",
    only: "catchAllCause",
    others: ["src/auth/TokenAuth.ts", "examples/api/app.ts"]
  },
  { major: 4, ending: ".effect4.ts", modules: "effect4/node_modules", only: "catchCause", others: [] }
])("for Effect $major", ({ major, ending, modules, only, others }) => {
  const [middleware, layers] = [`src/bindings/middleware${ending}`, `src/compat/layers${ending}`]

  it("the source opens in its project, with no error", () =>
    opensCleanly(`tsconfig.effect${major}.json`, [
      ...twins.map((file) => file.replace(".effect4.ts", ending)),
      ...others,
      `test/effect${major}/types.ts`
    ]))

  it("a mistake in it shows", async () => {
    await editor.open(layers, `${readFileSync(root + layers, "utf8")}export const wrong: number = Effect.void`)
    expect(await editor.errorsIn(layers)).toEqual([expect.stringContaining("not assignable to type 'number'")])
    await editor.open(layers, readFileSync(root + layers, "utf8"))
  })

  it("it completes and navigates within that major", async () => {
    await editor.open(middleware)
    expect(await editor.definitionOf(middleware, "compat/layers")).toBe(layers)
    expect(await editor.definitionOf(middleware, " Effect.map")).toMatch(new RegExp(`^${modules}/effect/`))
    expect((await editor.completionsAt(middleware, " Effect.map")).map(({ name }) => name)).toContain(only)
  })

  it("the tests show no error, and navigate too", async () => {
    const test = `test/effect${major}/${major === 3 ? "mounts" : "routing"}.test.ts`
    await opensCleanly(`test/tsconfig.effect${major}.json`, [test, `test/effect/core${ending}`])
    expect(await editor.definitionOf(test, "effect/core")).toBe(`test/effect/core${ending}`)
  })
})
