import { readdirSync, readFileSync } from "node:fs"
import { root } from "./process.js"

export const pages = [
  "README.md",
  ...readdirSync(`${root}docs`)
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`)
]

export const textOf = (page) => readFileSync(root + page, "utf8")

/** A page's fenced blocks of one language, each with the heading that it stands under. */
export const blocksIn = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"))].map(
    ({ 1: code, index, input }) => ({
      page,
      code,
      heading: [...input.slice(0, index).matchAll(/^#+ (.*)$/gm)].at(-1)[1]
    })
  )

export const everyBlock = (language) => pages.flatMap((page) => blocksIn(page, language))

const [main, test] = blocksIn("README.md", "ts").map(({ code }) => code)

/** The README's files, with the router moved out as the README says. */
export const readmeFiles = {
  "main.ts": main,
  "router.ts": main.slice(0, main.indexOf("\nrouter.pipe(")).replace("const router", "export const router"),
  "router.test.ts": test
}
