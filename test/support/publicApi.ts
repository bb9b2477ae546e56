import { readFileSync } from "node:fs"
import { compile } from "./compiler.js"
import { root } from "./process.js"

const entries = Object.entries(JSON.parse(readFileSync(`${root}package.json`, "utf8")).exports)
  .filter(([, target]) => target.default !== undefined)
  .map(([name, target]) => [name, root + target.default.replace(/^\.\/dist(.*)\.js$/, "src$1.ts")])

const load = () => {
  const { program } = compile(
    {},
    entries.map(([, file]) => file)
  )
  const checker = program.getTypeChecker()
  const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
  return {
    checker,
    isOurs: (symbol) => symbol.declarations?.some((node) => node.getSourceFile().fileName.startsWith(`${root}src/`)),
    /** Each entry's name, and its exports by name. */
    entries: entries.map(([name, file]) => [name, exportsOf(file).toSorted((a, b) => (a.name < b.name ? -1 : 1))])
  }
}

let loaded

/** The package's exports, as the type checker sees them. */
export const publicApi = () => {
  loaded ??= load()
  return loaded
}
