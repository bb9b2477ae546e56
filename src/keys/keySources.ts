import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { type Key, type KeyNeed, KeyProblem } from "../formats/keys/Key.js"
import { type AuthConfigError, KeyLoadError, KeySizeError } from "../model/errors.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { maxDocumentBytes } from "../util/limits.js"
import type { KeyLoaderService, KeySource } from "./KeyLoader.js"

export const bytesOf = ({ material }: KeySource): Buffer =>
  Buffer.from(Redacted.isRedacted(material) ? Redacted.value<string | Uint8Array>(material) : material)

/** A loader that throws, or returns something other than sources, dies here and not later. */
export const loadSources = (
  loader: KeyLoaderService,
  issuer: IssuerSettings
): Effect.Effect<ReadonlyArray<KeySource>, KeyLoadError | AuthConfigError> =>
  Effect.tap(
    Effect.suspend(() => loader.load(issuer)),
    (sources) => Effect.sync(() => sources.forEach(bytesOf))
  )

export const loaderFault = (problem: string): KeyLoadError =>
  new KeyLoadError({ source: "KeyLoader", message: `The KeyLoader ${problem}` })

export const sameSources = (a: ReadonlyArray<KeySource>, b: ReadonlyArray<KeySource>): boolean =>
  a.length === b.length &&
  a.every((source, index) => {
    const other = b[index]
    return other !== undefined && other.kid === source.kid && bytesOf(other).equals(bytesOf(source))
  })

export const needOf = (issuer: IssuerSettings, use: KeyNeed["use"]): KeyNeed => ({
  algorithms: issuer.algorithms,
  use,
  encoding: issuer.keyEncoding,
  allowWeak: issuer.allowWeakKey,
  needsMark: issuer.format === "paseto" && issuer.keys?._tag === "Remote"
})

const toError = (source: string, problem: unknown, fix: string): KeyLoadError | KeySizeError => {
  const { message, size } = problem instanceof KeyProblem ? problem : new KeyProblem("holds a key that can't be read")
  return size === undefined
    ? new KeyLoadError({ source, message: `${source} ${message}${fix}` })
    : new KeySizeError({
        source,
        ...size,
        message: `${source} ${message}: it has ${size.actual} bytes and needs ${size.expected}${fix}`
      })
}

/** The keys of all sources, in order, or the error of the first that fails. */
export const decodeSources = (
  sources: ReadonlyArray<KeySource>,
  need: KeyNeed,
  decode: (bytes: Uint8Array, need: KeyNeed) => ReadonlyArray<Key>,
  advice?: string
): Effect.Effect<ReadonlyArray<Key>, KeyLoadError | KeySizeError> =>
  Effect.forEach(sources, (source) =>
    Effect.try({
      try: () => {
        const bytes = bytesOf(source)
        if (bytes.length > maxDocumentBytes) throw new KeyProblem("is larger than the limit of 1 MiB")
        return decode(bytes, need).map((key) => ({ ...key, kid: key.kid ?? source.kid }))
      },
      catch: (problem) => toError(source.source, problem, advice === undefined ? "" : `. ${advice}`)
    })
  ).pipe(Effect.map((keys) => keys.flat()))
