// The manual as the package for Effect 4 ships it.

const block = "^```\\w*\\n(?:(?!```).*\\n)*```$"

const twins = new RegExp(`${block}\\n\\n<details><summary>On Effect 4</summary>\\n\\n(${block})\\n\\n</details>`, "gm")

/** Each block's twin takes its place, and the others import from this package. */
export const forEffect4 = (page) =>
  page.replace(twins, "$1").replaceAll('from "effect-token-auth', 'from "effect4-token-auth')

/** Effect 4's own page up to its last line, which leads to the part of the README that holds for both. */
export const firstPage = (page, readme) =>
  page.slice(0, page.indexOf("[Go on with your task]")).replace(/\]\((?=[\w-]+\.md)/g, "](docs/") +
  readme.slice(readme.indexOf("## Start with your task"))
