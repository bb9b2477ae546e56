import { readFileSync } from "node:fs"
import ts from "typescript"
import { expect, it } from "vitest"
import { compile } from "./support/compiler.js"
import { root } from "./support/process.js"

const entries = Object.entries(JSON.parse(readFileSync(`${root}package.json`, "utf8")).exports)
  .filter(([, target]) => target.default !== undefined)
  .map(([name, target]) => [name, root + target.default.replace(/^\.\/dist(.*)\.js$/, "src$1.ts")])

/** Effect 4's tests run in a copy, and `-u` must rewrite the original. */
const snapshot = root.endsWith("effect4/")
  ? `${root}../test/effect4/api.snapshot.txt`
  : `${root}test/effect3/api.snapshot.txt`

it("the public API is the one in the snapshot", { timeout: 180_000 }, async () => {
  const { program } = compile(
    {},
    entries.map(([, file]) => file)
  )
  const checker = program.getTypeChecker()
  const isOurs = (symbol) =>
    symbol.declarations?.some((node) => node.getSourceFile().fileName.startsWith(`${root}src/`))
  const members = (type) =>
    (type.isUnion() ? type.types : [type])
      .flatMap((part) =>
        part
          .getProperties()
          .filter(isOurs)
          .map(({ name }) => name)
      )
      .filter((name) => !/^(__@|prototype$)/.test(name))

  const describe = (exported) => {
    const symbol = checker.getAliasedSymbol(exported)
    const isValue = (symbol.flags & ts.SymbolFlags.Value) !== 0
    const names = new Set([
      ...members(checker.getDeclaredTypeOfSymbol(symbol)),
      ...(isValue ? members(checker.getTypeOfSymbol(symbol)) : [])
    ])
    const signature =
      symbol.flags & ts.SymbolFlags.Variable
        ? `: ${checker.typeToString(checker.getTypeOfSymbol(symbol), undefined, ts.TypeFormatFlags.NoTruncation)}`
        : ""
    return [
      `  ${isValue ? "" : "type "}${exported.name}${signature}`,
      ...[...names].sort().map((name) => `    .${name}`)
    ]
  }

  const lines = entries.flatMap(([name, file]) => {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    return [name, ...exports.toSorted((a, b) => (a.name < b.name ? -1 : 1)).flatMap(describe)]
  })
  await expect(`${lines.join("\n").replace(/import\(".*?"\)\./g, "")}\n`).toMatchFileSnapshot(snapshot)
})
