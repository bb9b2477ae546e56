import { readdirSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "vitest"
import { root } from "../support/process.js"

/** The rows of the table in docs/architecture.md, from the top. */
const rows = [...readFileSync(`${root}docs/architecture.md`, "utf8").matchAll(/^\| (`\w+\/`.*?) +\|/gm)].map(
  ([, cell]) => cell.match(/\w+/g)
)

const files = readdirSync(`${root}src`, { recursive: true }).filter((name) => name.endsWith(".ts"))

const depthOf = (file) => (file.includes("/") ? rows.findIndex((row) => row.includes(file.split("/")[0])) : -1)

it("only entries lie at the top of src", () => {
  const entries = Object.values(JSON.parse(readFileSync(`${root}package.json`, "utf8")).exports).flatMap(
    (target) => target.default?.match(/\w+(?=\.js$)/) ?? []
  )
  expect(files.filter((file) => depthOf(file) === -1 && !file.startsWith("effect")).toSorted()).toEqual(
    entries.map((name) => `${name}.ts`).toSorted()
  )
})

it("imports run only downward", () => {
  // What differs between the majors has a part at the bottom and a part at the top.
  const shared = files.filter((file) => !file.startsWith("effect"))
  const upward = shared.flatMap((file) =>
    [...readFileSync(`${root}src/${file}`, "utf8").matchAll(/from "(\..*)"/g)]
      .map(([, path]) => join(dirname(file), path))
      .filter((target) => !target.startsWith("effect") && depthOf(target) < depthOf(file))
      .map((target) => `${file} imports ${target}`)
  )
  expect([rows.length, upward]).toEqual([expect.toSatisfy((count) => count > 5), []])
})
