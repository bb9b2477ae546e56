import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, describe, expect, it } from "vitest"
import { root } from "../support/process.js"
import { mainJob, newFolder, newProject, patient, sh } from "./project.js"

it("with pnpm, the README's lines install a project that runs and passes its test", async () => {
  const home = newFolder()
  await sh(home, `echo {} > package.json && ${patient("npm install")} --ignore-scripts pnpm@latest`)
  const project = await newProject(3, {
    installer: `${home}/node_modules/.bin/pnpm --config.update-notifier=false install --ignore-scripts`
  })
  expect(existsSync(join(project.cwd, "node_modules/.pnpm"))).toBe(true)
  await mainJob(project)
  expect(await project.test()).toMatch(/Tests +3 passed/)
})

describe("from a git URL", () => {
  let url
  beforeAll(async () => {
    const repository = newFolder()
    for (const file of (await sh(root, "git ls-files --cached --others --exclude-standard")).split("\n")) {
      if (existsSync(root + file)) cpSync(root + file, join(repository, file))
    }
    await sh(
      repository,
      "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy"
    )
    url = `git+file://${repository}`
  })

  it("the main job runs", async () => mainJob(await newProject(3, { source: url })))

  it("with effect4/ as its subfolder, npm gives the package for Effect 3 under the other's name, as the manual warns", async () => {
    const cwd = newFolder()
    await sh(cwd, `echo {} > package.json && ${patient("npm install")} --ignore-scripts '${url}#path:effect4'`)
    const [installed] = readdirSync(join(cwd, "node_modules")).filter((name) => name.endsWith("token-auth"))
    expect(JSON.parse(readFileSync(join(cwd, "node_modules", installed, "package.json"), "utf8")).name).toBe(
      "effect-token-auth"
    )
  })
})
