import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { KeyLoadError } from "../../model/errors.js"
import { countReload } from "../../observability/metrics.js"
import { showOrigin } from "../../settings/Entry.js"
import type { IntrospectionSettings } from "../../settings/introspectionSettings.js"
import { pathNotShown } from "../../settings/values.js"
import { fileSystem, readText } from "../../support/files.js"
import { loadAndReload } from "../../support/reloading.js"

/** Gives the present secret. A file is read again like a key file, so that it can be rotated. */
export const clientSecret = (
  { secret }: IntrospectionSettings,
  interval: number
): Effect.Effect<() => string, KeyLoadError, Scope.Scope> =>
  Effect.gen(function* () {
    if ("text" in secret) return () => Redacted.value(secret.text)
    const { file, origin } = secret
    const failure = (problem: string): KeyLoadError =>
      new KeyLoadError({
        source: file.shown ?? showOrigin(origin),
        message: `${showOrigin(origin)} names ${file.shown ?? pathNotShown}, which ${problem}`
      })
    let held = ""
    yield* loadAndReload<string, KeyLoadError>({
      what: "keys",
      interval,
      read: Effect.mapBoth(readText(yield* fileSystem, file.path), {
        onSuccess: (text) => text.trim(),
        onFailure: ({ problem }) => failure(problem)
      }),
      readFault: failure,
      count: (result) => countReload("keys", result),
      same: (a, b) => a === b,
      apply: (text) =>
        text === ""
          ? Effect.fail(failure("is empty"))
          : Effect.sync(() => {
              held = text
            })
    })
    return () => held
  })
