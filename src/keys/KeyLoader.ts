import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { FileSystem } from "../compat/platform.js"
import { Service } from "../compat/runtime.js"
import { type AuthConfigError, KeyLoadError } from "../model/errors.js"
import { reading, reject, showOrigin } from "../settings/Entry.js"
import { type IssuerSettings, type KeyLocation, keyLocation } from "../settings/issuerSettings.js"
import type { KeyLoaderOptions, KeyMaterial } from "../settings/options.js"
import { issuerTables, tokenTable } from "../settings/tokenSettings.js"
import { pathNotShown } from "../settings/values.js"
import { fileSystem, readBytes } from "../support/files.js"
import { providerLoader } from "./providerLoader.js"

/** A key, or a set of keys, not yet decoded. */
export interface KeySource {
  /** What errors call it, such as a file or a secret's name. */
  readonly source: string
  readonly material: KeyMaterial
  /** The id that tokens know it by, where the material has none. */
  readonly kid?: string | undefined
  /** For a remote set: the milliseconds until it need be loaded again. It counts as `Cache-Control: max-age` does. */
  readonly freshFor?: number | undefined
}

export interface KeyLoaderService {
  /** One issuer's keys, newest first. It is called at start-up and then once each `reload_interval`. */
  readonly load: (issuer: IssuerSettings) => Effect.Effect<ReadonlyArray<KeySource>, KeyLoadError | AuthConfigError>
  /**
   * Whether these are JWK sets that a provider publishes. If so, the app starts without them, an unknown key id
   * loads them again, and they expire after `jwks_max_stale`.
   */
  readonly isRemote?: (issuer: IssuerSettings) => boolean
  /** The milliseconds that a remote `load` may need, in place of `jwks_timeout`. Every `load` is given 10 s. */
  readonly timeout?: (issuer: IssuerSettings) => number | undefined
}

const fromFile = (
  fs: FileSystem,
  { origin, unshown }: Extract<KeyLocation, { _tag: "Files" }>,
  path: string
): Effect.Effect<KeySource, KeyLoadError> =>
  Effect.mapBoth(readBytes(fs, path), {
    onSuccess: (material) => ({ source: path, material }),
    onFailure: ({ problem, missing, found }) => {
      const shown = !found && unshown?.includes(path) ? undefined : path
      const fix = missing ? "; correct the path, or make a key with `npx effect-token-auth keygen`" : ""
      return new KeyLoadError({
        source: shown ?? showOrigin(origin),
        message: `${showOrigin(origin)} names ${shown ?? pathNotShown}, which ${problem}${fix}`
      })
    }
  })

/** Loads from files, inline text and providers. */
export const makeKeyLoader = (
  locate: (issuer: IssuerSettings) => KeyLocation | undefined = ({ keys }) => keys
): Effect.Effect<KeyLoaderService> =>
  Effect.zipWith(fileSystem, Effect.sync(providerLoader), (fs, fromProvider) => ({
    isRemote: (issuer) => locate(issuer)?._tag === "Remote",
    timeout: (issuer) => {
      const location = locate(issuer)
      return location?._tag === "Remote" ? location.address.timeout : undefined
    },
    load: (issuer) => {
      const location = locate(issuer)
      switch (location?._tag) {
        case "Files":
          return Effect.forEach(location.paths, (path) => fromFile(fs, location, path))
        case "Inline":
          return Effect.succeed(location.keys.map((material) => ({ source: showOrigin(location.origin), material })))
        case "Remote":
          return Effect.map(fromProvider(location), (set) => [set])
        case undefined:
          return reading(() =>
            reject(
              issuer.origin,
              "must name a key: set key_path, key, jwks_url or discovery. `npx effect-token-auth keygen` makes one"
            )
          )
      }
    }
  }))

/**
 * Where a verifier's keys come from. Provide your own for a secret manager.
 *
 * A load that fails, dies or takes over 10 seconds stops start-up; later it is a warning, and the last good keys serve.
 * Only a defect's type is shown, since its message may quote a secret, so fail with a `KeyLoadError` to say more.
 *
 * @example
 * ```ts
 * // Provide it to TokenVerifier.layer. TokenAuthLive has a loader of its own.
 * const fromVault = (read: Effect.Effect<string, KeyLoadError>) =>
 *   Layer.succeed(KeyLoader, { load: () => Effect.map(read, (material) => [{ source: "vault", material }]) })
 * ```
 */
export class KeyLoader extends Service<KeyLoader, KeyLoaderService>()("effect-token-auth/KeyLoader") {
  /** Loads the keys that `options` name; without options, those that the verifier's own settings name. */
  static readonly layer = (options?: KeyLoaderOptions): Layer.Layer<KeyLoader, AuthConfigError> =>
    Layer.effect(
      KeyLoader,
      options === undefined
        ? makeKeyLoader()
        : tokenTable(options).pipe(
            Effect.flatMap((source) => reading(() => issuerTables(source).map(keyLocation))),
            Effect.flatMap((locations) => makeKeyLoader(({ index }) => locations[index]))
          )
    )
}
