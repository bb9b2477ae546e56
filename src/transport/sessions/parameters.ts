import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import type { HttpServerRequest } from "../../compat/request.js"
import { refreshTokenPrefix } from "../../formats/tokens/refreshToken.js"
import { textWithin } from "../../http/body.js"
import { exitWithin } from "../../support/background.js"
import { parseObject } from "../../util/json.js"

/** A request that the session routes can't take. `code` is that of RFC 6749 §5.2. */
export class BadRequest extends Data.TaggedError("BadRequest")<{
  readonly message: string
  readonly code?: "unsupported_grant_type"
  readonly status?: 408 | 413
}> {}

const known = ["grant_type", "refresh_token", "token", "describe"] as const

export type Parameters = { readonly [Name in (typeof known)[number]]?: string } & {
  /** Whether a token came at all, perhaps where none is read: under another name, or in the query. */
  readonly mentionsToken: boolean
}

const maxBodyBytes = 8192
const bodyMillis = 5000

const tooLarge = { status: 413, message: `The body is larger than ${maxBodyBytes} bytes` } as const

const bodyOf = (request: HttpServerRequest): Effect.Effect<string, BadRequest> =>
  Effect.gen(function* () {
    const declared = request.headers["content-length"]
    if (Number(declared) > maxBodyBytes) return yield* new BadRequest(tooLarge)
    const reading: Effect.Effect<string | undefined, unknown> =
      declared === undefined ? Effect.tryPromise(() => textWithin(request.source, maxBodyBytes)) : request.text
    // Interrupting the read would close the socket before the answer is sent.
    const exit = yield* exitWithin(bodyMillis, Effect.uninterruptible(reading))
    if (exit === undefined) return yield* new BadRequest({ status: 408, message: "The body did not arrive in time" })
    if (exit._tag === "Failure") return yield* new BadRequest({ message: "The body could not be read" })
    return exit.value ?? (yield* new BadRequest(tooLarge))
  })

/** From a form (RFC 6749 §6) or from JSON. The query is never read, since it ends up in logs. */
export const parametersOf = (request: HttpServerRequest): Effect.Effect<Parameters, BadRequest> =>
  Effect.gen(function* () {
    const body = yield* bodyOf(request)
    const isJson = body !== "" && (/json/i.test(request.headers["content-type"] ?? "") || body.startsWith("{"))
    const json = isJson ? parseObject(body) : undefined
    if (isJson && json === undefined) return yield* new BadRequest({ message: "The body is not a JSON object" })
    const entries = json === undefined ? [...new URLSearchParams(body)] : Object.entries(json)
    const parameters: Record<string, string> = {}
    for (const [name, value] of entries) {
      // An empty parameter counts as absent, and an unknown one is ignored (§3.2).
      if (!known.some((one) => one === name) || value === "") continue
      const isFaulty =
        typeof value !== "string" || entries.filter(([other, text]) => other === name && text !== "").length > 1
      // An app's own body may have these two for something else.
      if (isFaulty && (name === "token" || name === "describe")) continue
      if (isFaulty) return yield* new BadRequest({ message: `${name} must be text, and come once` })
      parameters[name] = value
    }
    const namesAccessToken = entries.some(([name, value]) => /^access.?token$/i.test(name) && value)
    return { ...parameters, mentionsToken: namesAccessToken || (body + request.url).includes(refreshTokenPrefix) }
  })
