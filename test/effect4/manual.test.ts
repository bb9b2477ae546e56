import { expect, it } from "vitest"
import { compile } from "../support/compiler.js"
import { effect4Files } from "../support/manual.js"

it("the manual's program type-checks", { timeout: 180_000 }, () => {
  // Its test needs a newer Vitest, which the install suite has.
  const { "routes.test.ts": _, ...program } = effect4Files()
  expect(compile(program).errors).toBe("")
})
