import { readdirSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import ts from "typescript"
import { expect, it } from "vitest"
import { root } from "../support/process.js"

/** The folders in the first table of docs/architecture.md, in its order. */
const order = [...readFileSync(`${root}docs/architecture.md`, "utf8").matchAll(/^\| (`\w+\/`.*?) +\|/gm)].flatMap(
  ([, cell]) => cell.match(/\w+/g)
)

const files = readdirSync(`${root}src`, { recursive: true }).filter((name) => name.endsWith(".ts"))

const folderOf = (file) => (file.includes("/") ? file.split("/")[0] : undefined)

const depthOf = (file) => order.indexOf(folderOf(file))

/** Re-exports, imports of types, `import()` and the package's own name too. */
const importsOf = (file) =>
  ts.preProcessFile(readFileSync(`${root}src/${file}`, "utf8")).importedFiles.flatMap(({ fileName }) => {
    if (fileName.startsWith(".")) return join(dirname(file), fileName)
    return /^effect4?-token-auth/.test(fileName) ? "an entry" : []
  })

it("the architecture lists each folder once", () => {
  expect(order.toSorted()).toEqual([...new Set(files.flatMap((file) => folderOf(file) ?? []))].toSorted())
})

it("only entries lie at the top of src", () => {
  const entries = Object.values(JSON.parse(readFileSync(`${root}package.json`, "utf8")).exports).flatMap(
    (target) => target.default?.match(/[\w-]+(?=\.js$)/) ?? []
  )
  expect(files.filter((file) => folderOf(file) === undefined).toSorted()).toEqual(
    entries.map((name) => `${name}.ts`).toSorted()
  )
})

it("imports run only downward", () => {
  const imports = files.flatMap((file) => importsOf(file).map((target) => [file, target]))
  expect(imports.length).toBeGreaterThan(files.length)
  expect(imports.filter(([file, target]) => depthOf(target) < depthOf(file))).toEqual([])
})

it("twins are all of compat/ and bindings/, and no import names the second", () => {
  const perMajor = files.filter((file) => /^(compat|bindings)\/\w+\.ts$/.test(file))
  expect(files.filter((file) => file.endsWith(".effect4.ts")).toSorted()).toEqual(
    perMajor.map((file) => file.replace(".ts", ".effect4.ts")).toSorted()
  )
  expect(files.flatMap(importsOf).filter((target) => target.includes(".effect4"))).toEqual([])
})
