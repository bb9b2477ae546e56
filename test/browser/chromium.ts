import { existsSync } from "node:fs"
import { delimiter, join } from "node:path"
import { chromium } from "playwright-core"
import { afterAll, beforeAll, onTestFinished } from "vitest"

/** Starts Chromium for a file's tests. Each call of the result is a new profile, and gives a way to open tabs in it. */
export const chromiumProfiles = () => {
  let browser

  beforeAll(async () => {
    const executablePath = ["chromium", "chromium-browser", "google-chrome"]
      .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
      .find(existsSync)
    if (executablePath === undefined)
      throw new Error("No Chromium is on PATH. Install it with `apt-get install chromium`.")
    // No other name resolves, so the browser reaches nothing but the servers that these tests start.
    const args = [
      "--host-resolver-rules=MAP *.site.localhost 127.0.0.1, MAP *.site.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      "--no-proxy-server",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--no-first-run"
    ]
    browser = await chromium.launch({ executablePath, args })
  })

  afterAll(() => browser?.close())

  return async () => {
    const profile = await browser.newContext()
    onTestFinished(() => profile.close())
    return async (url) => {
      const page = await profile.newPage()
      await page.goto(url)
      return page
    }
  }
}
