import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { routing } from "../compat/platform.js"
import { Service } from "../compat/runtime.js"
import { compileRules, type PathRule } from "../http/publicPaths.js"
import type { AuthConfigError } from "../model/errors.js"
import type { PathOptions } from "../settings/options.js"
import { optionalTokenTable, pathRules, type TokenTable, tokenTable } from "../settings/tokenSettings.js"
import { layerPerInput, originOf } from "../support/layerPerInput.js"

export interface PathMatcherService {
  /** `target` is the path and query as the client sent them, not decoded. */
  readonly isPublic: (method: string, target: string) => boolean
}

const probes = ["health", "ready"].map((name): PathRule => ({ method: undefined, segments: [name], below: false }))

export const makePathMatcher = (source: TokenTable | undefined): PathMatcherService => ({
  isPublic: compileRules([...probes, ...pathRules(source)], routing)
})

/**
 * Says which requests need no token. Only `TokenAuth.layerFromServices` asks for it: `TokenAuthLive` reads `exclude_paths`.
 *
 * @example
 * ```ts
 * const Auth = TokenAuth.layerFromServices.pipe(Layer.provide(PathMatcher.layer({ excludePaths: ["POST /login"] })))
 * ```
 */
export class PathMatcher extends Service<PathMatcher, PathMatcherService>()("effect-token-auth/PathMatcher") {
  /** `/health`, `/ready` and the given rules; without options, the rules in the settings. */
  static readonly layer = (options?: PathOptions): Layer.Layer<PathMatcher, AuthConfigError> =>
    layerPerInput({
      inputs: Effect.all([originOf(options)]),
      make: Effect.map(options === undefined ? optionalTokenTable : tokenTable(options), (source) =>
        Context.make(PathMatcher, makePathMatcher(source))
      )
    })
}
