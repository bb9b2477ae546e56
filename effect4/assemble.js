// Copies what the two packages share into this folder, where "effect" resolves to Effect 4. No code's text changes: each
// `name.effect4.ts` takes the place of its twin, `name.ts`. Package `imports` would spare the copy, but TypeScript's
// `node10` resolution can't follow them. To drop Effect 3, rename each such file over its twin.
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { firstPage, forEffect4 } from "./manual.js"

const here = (...path) => join(fileURLToPath(new URL(".", import.meta.url)), ...path)
const remove = (path) => rmSync(here(path), { recursive: true, force: true })

for (const name of ["src", "test", "bench", "docs", "AGENTS.md", "LICENSE"]) {
  remove(name)
  cpSync(here("..", name), here(name), { recursive: true })
}
remove("test/effect3")
for (const folder of ["src", "test"])
  for (const file of readdirSync(here(folder), { recursive: true }))
    if (file.endsWith(".effect4.ts")) renameSync(here(folder, file), here(folder, file.replace(".effect4.ts", ".ts")))

const read = (...path) => readFileSync(here(...path), "utf8")
for (const page of readdirSync(here("docs")).filter((name) => name.endsWith(".md")))
  writeFileSync(here("docs", page), forEffect4(read("docs", page)))
writeFileSync(here("README.md"), firstPage(read("docs/effect4.md"), read("../README.md")))
