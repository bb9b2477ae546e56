import { RevocationControl, RevocationTest, TokenAuth } from "effect-token-auth"
import express from "express"
import { expect } from "vitest"
import { Context, Effect, Layer } from "../effect/core.js"
import { bearer, nodeServer, rawRequest } from "../support/http.js"
import { it } from "../support/it.js"
import { moduleOf } from "../support/recipes.js"
import { hs256, jwt } from "../support/tokens.js"

it.live("the manual's Express middleware leaves public paths open, and refuses as ours does", () =>
  Effect.gen(function* () {
    const { requireToken } = yield* moduleOf("docs/transports.md", "Express and others")
    const context = yield* Layer.build(
      Layer.provideMerge(TokenAuth.layer({ ...hs256, realm: "api", cookie: "token" }), RevocationTest)
    )
    const guard = yield* Effect.provide(requireToken, context)
    const answer = (_, response) => response.json(response.locals.claims?.sub ?? "nobody")
    const { server } = yield* nodeServer(express().use("/mounted", guard, answer).use(guard, answer))
    const send = (line, headers) => rawRequest(server.address().port, line, headers)

    expect([(yield* send("GET /health")).json, (yield* send("GET /me", bearer(jwt()))).json]).toEqual([
      "nobody",
      "user:1"
    ])
    expect((yield* send("GET /mounted/health")).status).toBe(401)
    expect((yield* send("POST /me", { cookie: `token=${jwt()}` })).status).toBe(403)
    expect(yield* send("GET /me", bearer(jwt({ exp: 1 })))).toMatchObject({
      status: 401,
      headers: { "www-authenticate": 'Bearer realm="api", error="invalid_token"', "cache-control": "no-store" },
      json: { _tag: "TokenExpired", expiredAt: "1970-01-01T00:00:01.000Z" }
    })
    expect((yield* send("GET /me", bearer("junk"))).json).toEqual({
      _tag: "TokenInvalid",
      reason: "malformed",
      message: "The token is malformed"
    })
    yield* Context.get(context, RevocationControl).setOutage(true)
    expect(yield* send("GET /me", bearer(jwt()))).toMatchObject({ status: 503, headers: { "retry-after": "1" } })
  })
)
