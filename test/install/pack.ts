import { execFileSync } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { root } from "../support/process.js"
import { nodeForEffect4 } from "../support/runtimes.js"

/** Packs both packages, once for the whole suite. */
export default ({ provide }) => {
  const work = mkdtempSync(join(tmpdir(), "token-auth-install-"))
  const pack = (cwd) =>
    join(
      work,
      execFileSync("npm", ["pack", "--silent", "--pack-destination", work], { cwd, encoding: "utf8" })
        .trim()
        .split("\n")
        .at(-1)
    )
  nodeForEffect4()
  provide("work", work)
  provide("tarballs", { 3: pack(root), 4: pack(`${root}effect4`) })
  return () => rmSync(work, { recursive: true, force: true })
}
