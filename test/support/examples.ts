// The `@example`s of the source. They name no package, so that one text serves both majors, and get their imports here.

import { readdirSync, readFileSync } from "node:fs"
import ts from "typescript"
import { root } from "./process.js"
import { publicApi } from "./publicApi.js"

const example = /^ \* @example\n \* ```ts\n(.*?)^ \* ```$/gms

const ourImportsIn = (code) => {
  const words = new Set(code.match(/\w+/g))
  const { checker, entries } = publicApi()
  return entries.map(([entry, exports]) => {
    const names = exports
      .filter(({ name }) => words.delete(name))
      .map((one) => (checker.getAliasedSymbol(one).flags & ts.SymbolFlags.Value ? one.name : `type ${one.name}`))
    return `import { ${names.join(", ")} } from "effect-token-auth${entry.slice(1)}"`
  })
}

const common = [
  'import * as grpc from "@grpc/grpc-js"',
  'import { Effect, Layer, Option, Redacted, Schema, Stream } from "effect"'
]

/** Each as a file for `compile`. `platform` has the imports that differ between the majors. */
export const exampleFiles = (platform) =>
  Object.fromEntries(
    readdirSync(`${root}src`, { recursive: true })
      .filter((file) => /(?<!\.effect4)\.ts$/.test(file))
      .flatMap((file) =>
        [...readFileSync(`${root}src/${file}`, "utf8").matchAll(example)].map(([, code], index) => [
          `example_${file.replace(/\W/g, "_")}_${index}.ts`,
          [...common, ...platform, ...ourImportsIn(code), code.replace(/^ \* ?/gm, "")].join("\n")
        ])
      )
  )
