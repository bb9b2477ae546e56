import { HttpApiBuilder, HttpApiError } from "@effect/platform"
import { Effect } from "effect"
import { claimsAs } from "effect-token-auth"
import { Sessions, sessionResponse } from "effect-token-auth/sessions"
import { Accounts } from "../accounts.js"
import { Api, TenantClaims } from "./api.js"

export const AccountLive = HttpApiBuilder.group(Api, "account", (handlers) =>
  handlers
    .handle("logIn", ({ payload: { username, password } }) =>
      Effect.gen(function* () {
        const account = yield* (yield* Accounts).logIn(username, password)
        if (account === undefined) return yield* new HttpApiError.Unauthorized()
        const { sub, tenant, roles, perms } = account
        return yield* sessionResponse(yield* (yield* Sessions).start({ sub, tenant, roles, perms }))
      })
    )
    .handle("me", () => claimsAs(TenantClaims))
)

export const ProjectsLive = HttpApiBuilder.group(Api, "projects", (handlers) => {
  // Stands in for a database.
  const byTenant = new Map<string, Set<string>>()
  const projects = Effect.map(claimsAs(TenantClaims), ({ tenant }) => {
    const names = byTenant.get(tenant) ?? new Set<string>()
    byTenant.set(tenant, names)
    return names
  })
  return handlers
    .handle("list", () => Effect.map(projects, (names) => [...names].map((name) => ({ name }))))
    .handle("create", ({ payload }) => Effect.map(projects, (names) => void names.add(payload.name)))
    .handle("remove", ({ path }) => Effect.map(projects, (names) => void names.delete(path.name)))
})
