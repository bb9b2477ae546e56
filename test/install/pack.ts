import { execFile } from "node:child_process"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { root } from "../support/process.js"
import { recentNode } from "../support/runtimes.js"

/** Packs both packages, once for the whole suite. */
export default async ({ provide }) => {
  const work = mkdtempSync(join(tmpdir(), "token-auth-install-"))
  const pack = async (cwd) => {
    const { stdout } = await promisify(execFile)("npm", ["pack", "--silent", "--pack-destination", work], { cwd })
    return join(work, stdout.trim().split("\n").at(-1))
  }
  const packed = Promise.all([pack(root), pack(`${root}effect4`)])
  recentNode()
  provide("work", work)
  const [for3, for4] = await packed
  provide("tarballs", { 3: for3, 4: for4 })
  return () => rmSync(work, { recursive: true, force: true })
}
