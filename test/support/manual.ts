import { readdirSync, readFileSync } from "node:fs"
import { root } from "./process.js"

export const pages = [
  "README.md",
  "AGENTS.md",
  ...readdirSync(`${root}docs`)
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`)
]

export const textOf = (page) => readFileSync(root + page, "utf8")

const withoutCode = (text) => text.replace(/^```.*?^```$/gms, "")

export const headingsIn = (text) => [...withoutCode(text).matchAll(/^#+ (.*)$/gm)].map(([, title]) => title)

/** A page's fenced blocks of one language, each with the heading that it stands under. A twin is for Effect 4 alone. */
export const blocksIn = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"))].map(
    ({ 1: code, index, input }) => ({
      page,
      code,
      heading: headingsIn(input.slice(0, index)).at(-1),
      isTwin: input.slice(0, index).endsWith("On Effect 4</summary>\n\n")
    })
  )

export const everyBlock = (language) => pages.flatMap((page) => blocksIn(page, language))

/** The files of a page's program, with the part before `serving` moved out as the page says. */
const programOf = (page, name, serving) => {
  const [main, test] = blocksIn(page, "ts").map(({ code }) => code)
  return {
    "main.ts": main,
    [`${name}.ts`]: main.slice(0, main.indexOf(`\n${serving}`)).replace(`const ${name}`, `export const ${name}`),
    [`${name}.test.ts`]: test
  }
}

export const readmeFiles = () => programOf("README.md", "router", "router.pipe(")

export const effect4Files = () => programOf("docs/effect4.md", "routes", "HttpRouter.serve(")

/** The page's side of streams and sockets. In Effect 4's copy of the manual, that is the twin. */
export const streamsCode = () =>
  blocksIn("docs/browsers.md", "ts").find(({ heading }) => heading.startsWith("Streams")).code

/** These blocks as files for `compile`. */
export const asFiles = (blocks) =>
  Object.fromEntries(blocks.map(({ page, code }, index) => [`${page.replace(/\W/g, "_")}_${index}.ts`, code]))
