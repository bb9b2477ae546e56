import ts from "typescript"
import { expect, it } from "vitest"
import { root } from "./support/process.js"
import { publicApi } from "./support/publicApi.js"

/** Effect 4's tests run in a copy, and `-u` must rewrite the original. */
const snapshot = root.endsWith("effect4/")
  ? `${root}../test/effect4/api.snapshot.txt`
  : `${root}test/effect3/api.snapshot.txt`

it("the public API is the one in the snapshot", { timeout: 180_000 }, async () => {
  const { checker, isOurs, entries } = publicApi()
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

  const lines = entries.flatMap(([name, exports]) => [name, ...exports.flatMap(describe)])
  await expect(`${lines.join("\n").replace(/import\(".*?"\)\./g, "")}\n`).toMatchFileSnapshot(snapshot)
})

it("every type that TokenAuth's signatures name can be imported", { timeout: 180_000 }, () => {
  const { checker, isOurs, entries } = publicApi()
  const original = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  const exported = new Set(entries.flatMap(([, exports]) => exports.map(original)))
  const named = new Set([...exported].filter(({ name }) => name === "TokenAuthService"))
  const visit = (node) => {
    const name = ts.isExpressionWithTypeArguments(node) ? node.expression : node.typeName
    const symbol = name && original(checker.getSymbolAtLocation(name))
    if (symbol && isOurs(symbol) && !(symbol.flags & ts.SymbolFlags.TypeParameter)) named.add(symbol)
    ts.forEachChild(node, visit)
  }
  for (const { declarations } of named) declarations.filter(ts.isInterfaceDeclaration).forEach(visit)
  expect([...named].map(({ name }) => name)).toContain("Exchange")
  expect([...named].filter((symbol) => !exported.has(symbol)).map(({ name }) => name)).toEqual([])
})

it("every export that an app calls or provides has an @example of itself", { timeout: 180_000 }, () => {
  const { checker, entries } = publicApi()
  const lacking = entries
    .flatMap(([, exports]) => exports.map((one) => checker.getAliasedSymbol(one)))
    .filter(({ valueDeclaration: node }) => node !== undefined && !node.getSourceFile().fileName.endsWith("/errors.ts"))
    .filter(
      (one) => !one.getJsDocTags().some(({ name, text }) => name === "example" && text[0].text.includes(one.name))
    )
  // It appears only in types: `withAccess` asks for it, and `AuthorizationLive` provides it.
  expect(new Set(lacking.map(({ name }) => name))).toEqual(new Set(["Authorization"]))
})
