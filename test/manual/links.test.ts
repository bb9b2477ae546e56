import { existsSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, it } from "vitest"
import { headingsIn, pages, textOf } from "../support/manual.js"
import { root } from "../support/process.js"

/** As GitHub and npm make them. */
const anchorsIn = (page) =>
  headingsIn(textOf(page)).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-")
  )

const linksIn = (page) =>
  [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].map(([link, path, anchor]) => ({
    link,
    anchor,
    target: path === "" ? page : join(dirname(page), path)
  }))

it.each(pages)("every link in %s leads somewhere", (page) => {
  const isBroken = ({ target, anchor }) =>
    !existsSync(root + target) || (anchor !== undefined && !anchorsIn(target).includes(anchor))
  expect(linksIn(page).filter(isBroken)).toEqual([])
})

it("the first page leads to every other", () => {
  const linked = new Set(linksIn("README.md").map(({ target }) => target))
  expect(pages.filter((page) => !linked.has(page) && !/README|effect4/.test(page))).toEqual([])
})
