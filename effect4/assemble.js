// Copies what the two packages share into this folder, where "effect" resolves to Effect 4. No file's text changes:
// the one difference is that each `name.effect4.ts` takes the place of its twin, `name.ts`.
import { cpSync, readdirSync, renameSync, rmSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

const here = (...path) => join(fileURLToPath(new URL(".", import.meta.url)), ...path)
const remove = (path) => rmSync(here(path), { recursive: true, force: true })

for (const name of ["src", "test", "bench", "docs", "LICENSE"]) {
  remove(name)
  cpSync(here("..", name), here(name), { recursive: true })
}
remove("test/effect3")
for (const folder of ["src", "test"])
  for (const file of readdirSync(here(folder), { recursive: true }))
    if (file.endsWith(".effect4.ts")) renameSync(here(folder, file), here(folder, file.replace(".effect4.ts", ".ts")))
