// Effect 4 only, so `root` is effect4/.
import { once } from "node:events"
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { createServer } from "node:net"
import { basename } from "node:path"
import { parse } from "smol-toml"
import { afterAll, beforeAll, expect, it } from "vitest"
import { root, start } from "../support/process.js"
import { chromiumProfiles } from "./chromium.js"

const newProfile = chromiumProfiles()

let folder, example, loginUrl, apiUrl

const twoFreePorts = async () => {
  const servers = [createServer(), createServer()]
  await Promise.all(servers.map((server) => once(server.listen(0, "127.0.0.1"), "listening")))
  const ports = servers.map((server) => String(server.address().port))
  await Promise.all(servers.map((server) => once(server.close(), "close")))
  return ports
}

// A copy at the same depth starts as a fresh clone does, and leaves a developer's own key and sessions alone.
// `npm run example:login` starts the same file, but first replaces effect4/test, in which this test is running.
beforeAll(async () => {
  folder = mkdtempSync(`${root}test/login-`)
  const filter = (path) => !["keys", "data", "dist"].includes(basename(path))
  cpSync(`${root}examples/login`, folder, { recursive: true, filter })
  const [LOGIN_PORT, API_PORT] = await twoFreePorts()
  example = start(process.execPath, ["--import", "tsx", `${folder}/start.ts`], {
    env: { LOGIN_PORT, API_PORT, RECENT_LOGIN: "5 seconds", TSX_TSCONFIG_PATH: `${root}tsconfig.json` }
  })
  loginUrl = (await example.waitFor(/Open (\S+) and/))[1]
  apiUrl = `http://127.0.0.1:${API_PORT}`
})

afterAll(async () => {
  example.child.kill()
  const { status, stdout, stderr } = await example.ended
  rmSync(folder, { recursive: true })
  expect([status, stderr]).toEqual([0, ""])
  expect(stdout.match(/.*(WARN|ERROR).*/g)).toEqual([expect.stringContaining("cookie_secure is false")])
})

const patiently = { timeout: 15_000 }

const sees = (page, text) => expect.poll(() => page.locator("main").innerText(), patiently).toContain(text)

const click = (page, name) => page.getByRole("button", { name, exact: true }).click()

const submit = async (page, button, fields) => {
  for (const [name, value] of Object.entries(fields)) await page.locator(`[name=${name}]:visible`).fill(value)
  await click(page, button)
}

const newDevice = async (url = loginUrl) => (await newProfile())(url)

const loggedIn = async (username, password = `${username}-password`) => {
  const page = await newDevice()
  await submit(page, "Log in", { username, password })
  await sees(page, `Hello, ${username}`)
  return page
}

/** With the page's cookies, and past its client. */
const ask = (page, method, url) =>
  page.evaluate(
    async ([method, url]) => {
      const response = await fetch(url, { method, credentials: "include" })
      return { status: response.status, body: await response.json().catch(() => undefined) }
    },
    [method, url]
  )

const accountOf = (page) => ask(page, "GET", `${apiUrl}/account`)

const devicesOf = async (page) => (await ask(page, "GET", "/devices")).body

const ownSession = async (page) => (await devicesOf(page)).find(({ isCurrent }) => isCurrent).sessionId

const revoked = { status: 401, body: { _tag: "TokenRevoked" } }

it("the first start makes a key for the login service, and the API has none", () => {
  const keyFiles = readdirSync(folder, { recursive: true }).filter((file) => /\.(key|pub)$/.test(file))
  expect(keyFiles.toSorted()).toEqual(["login/keys/jwt.key", "login/keys/jwt.pub"])
  const { token } = parse(readFileSync(`${folder}/api/config.toml`, "utf8"))
  expect([token.discovery, Object.keys(token).filter((name) => name.includes("key"))]).toEqual([true, []])
})

it("the right password gives a login that the API takes, through a reload and a refresh, until the logout", async () => {
  const page = await newDevice()
  await submit(page, "Log in", { username: "ada", password: "wrong" })
  await sees(page, "Wrong name or password")
  expect((await accountOf(page)).status).toBe(401)

  await submit(page, "Log in", { password: "ada-password" })
  await sees(page, "Your balance is 1000 coins")
  await page.reload()
  await sees(page, "Hello, ada")

  await page.context().clearCookies({ name: "example-token" })
  await page.reload()
  await sees(page, "Hello, ada")

  const cookies = await page.context().cookies()
  await click(page, "Log out")
  await sees(page, "You have logged out")
  await page.context().addCookies(cookies)
  expect(await accountOf(page)).toMatchObject(revoked)
})

it("a login that shows another origin is refused", async () => {
  const response = await fetch(`${loginUrl}/login`, {
    method: "POST",
    headers: { origin: apiUrl, "content-type": "application/json" },
    body: JSON.stringify({ username: "ada", password: "ada-password" })
  })
  expect([response.status, response.headers.getSetCookie()]).toEqual([403, []])
})

it("a user ends another of their devices, and nobody else can", async () => {
  const [phone, laptop, stranger] = [await loggedIn("ada"), await loggedIn("ada"), await loggedIn("grace")]
  const rows = laptop.getByRole("listitem")
  expect(await rows.allInnerTexts()).toEqual([expect.stringMatching(/This device$/), expect.stringMatching(/End$/)])

  await ask(stranger, "DELETE", `/devices/${await ownSession(phone)}`)
  expect((await accountOf(phone)).status).toBe(200)

  await click(laptop, "End")
  await expect.poll(() => rows.count(), patiently).toBe(1)
  expect(await accountOf(phone)).toMatchObject(revoked)
  await click(phone, "Withdraw 10")
  await sees(phone, "Your session has ended")
  expect((await accountOf(laptop)).status).toBe(200)
})

it("once the login is no longer recent, a withdrawal asks for the password, and is then made once", async () => {
  const page = await loggedIn("grace")
  const earlier = await ownSession(page)
  const withdraw = async () => (await ask(page, "POST", `${apiUrl}/account/withdrawals`)).body?.stepUp
  await expect.poll(withdraw, { ...patiently, interval: 500 }).toEqual({ maxAge: 5 })
  const { balance } = (await accountOf(page)).body

  await click(page, "Withdraw 10")
  await sees(page, "Confirm that it is you")
  await submit(page, "Confirm", { password: "wrong" })
  await sees(page, "Wrong name or password")
  await submit(page, "Confirm", { password: "grace-password" })
  await sees(page, `Your balance is ${balance - 10} coins`)
  expect((await devicesOf(page)).map(({ sessionId }) => sessionId)).not.toContain(earlier)
})

it("a reset link opens twice and works once, and ends the old password and its logins", async () => {
  const [old, page] = [await loggedIn("ada"), await newDevice()]
  await click(page, "Forgot your password?")
  await submit(page, "Send a link", { username: "ada" })
  await sees(page, "If that account exists")
  const [, link] = await example.waitFor(/Reset link for ada: (\S+)\n/)

  const second = await newDevice(link)
  await page.goto(link)
  for (const opened of [second, page]) await sees(opened, "A new password for ada")
  await submit(page, "Save", { password: "a new password" })
  await sees(page, "Your password is changed")
  await submit(second, "Save", { password: "another password" })
  await sees(second, "no longer valid")
  await second.goto(link)
  await sees(second, "no longer valid")

  expect(await accountOf(old)).toMatchObject(revoked)
  await old.reload()
  await submit(old, "Log in", { username: "ada", password: "ada-password" })
  await sees(old, "Wrong name or password")
  await submit(old, "Log in", { password: "a new password" })
  await sees(old, "Hello, ada")
  expect(await devicesOf(old)).toHaveLength(1)
})
