// Copies what the two packages share into this folder, where "effect" resolves to Effect 4. No file's text changes:
// the one difference is that effect4/ takes the place of effect/, which at the root leads to effect3/.
import { cpSync, rmSync } from "node:fs"
import { fileURLToPath } from "node:url"

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const remove = (path) => rmSync(here(path), { recursive: true, force: true })

for (const name of ["src", "test", "bench", "docs", "LICENSE"]) {
  remove(name)
  cpSync(here(`../${name}`), here(name), { recursive: true })
}
for (const folder of ["src", "test"]) {
  for (const name of ["effect", "effect3", "effect4"]) remove(`${folder}/${name}`)
  cpSync(here(`../${folder}/effect4`), here(`${folder}/effect`), { recursive: true })
}
