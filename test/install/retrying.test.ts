import { createHash } from "node:crypto"
import { once } from "node:events"
import { existsSync, readFileSync } from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"
import { beforeAll, expect, it, onTestFinished } from "vitest"
import { newFolder, patient, sh } from "./project.js"

let tarball
beforeAll(async () => {
  const cwd = newFolder()
  const file = await sh(cwd, `echo '{"name":"tiny","version":"1.0.0"}' > package.json && npm pack --silent`)
  tarball = readFileSync(join(cwd, file))
})

/** A registry of one package, which cuts its first answers off halfway. */
const registry = async (cuts) => {
  const asked = []
  const server = createServer(({ url, headers }, response) => {
    asked.push(url)
    if (url === "/tiny.tgz") return response.end(tarball)
    if (url !== "/tiny") return response.writeHead(404).end("{}")
    const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`
    const version = { name: "tiny", version: "1.0.0", dist: { tarball: `http://${headers.host}/tiny.tgz`, integrity } }
    const body = JSON.stringify({ name: "tiny", "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": version } })
    response.writeHead(200, { "content-type": "application/json", "content-length": body.length })
    if (asked.length > cuts) response.end(body)
    else response.write(body.slice(0, 20), () => response.socket.end())
  }).listen(0, "127.0.0.1")
  await once(server, "listening")
  onTestFinished(() => void server.close())

  const cwd = newFolder()
  const flags = `--registry http://127.0.0.1:${server.address().port} --noproxy 127.0.0.1 --cache cache --no-audit --no-update-notifier`
  return {
    asked,
    install: (npm, name = "tiny") => sh(cwd, `echo {} > package.json && ${npm} install ${flags} ${name}`),
    isInstalled: () => existsSync(join(cwd, "node_modules/tiny/package.json"))
  }
}

const npm = patient("npm")

it("an install survives an answer that is cut off, which npm alone does not", async () => {
  await expect((await registry(2)).install("npm")).rejects.toThrow(/ECONNRESET/)
  const { install, isInstalled } = await registry(2)
  await install(npm)
  expect(isInstalled()).toBe(true)
})

it("a registry that stays broken fails the install", async () => {
  const { install } = await registry(Number.POSITIVE_INFINITY)
  await expect(install(npm)).rejects.toThrow(/Try 3 of 3\.\n.*npm error code ECONNRESET/s)
})

it("a refusal is final", async () => {
  const { install, asked } = await registry(0)
  await expect(install(npm, "absent")).rejects.toThrow(/E404/)
  expect(asked).toEqual(["/absent"])
})
