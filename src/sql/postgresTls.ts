import { type ConnectionOptions, checkServerIdentity, createSecureContext } from "node:tls"
import * as Effect from "effect/Effect"
import { AuthConfigError } from "../model/errors.js"
import type { PostgresAddress } from "../settings/postgresAddress.js"
import { type NamedPath, pathNotShown } from "../settings/values.js"
import { FileProblem, fileSystem, readText } from "../support/files.js"

const unusable = (problem: string): AuthConfigError =>
  new AuthConfigError({ setting: "token.store.url", message: `In [token.store] url, ${problem}` })

const pemIn = (name: string, file: NamedPath | undefined): Effect.Effect<string | undefined, AuthConfigError> =>
  file === undefined
    ? Effect.succeed(undefined)
    : fileSystem.pipe(
        Effect.flatMap((fs) => readText(fs, file.path)),
        Effect.filterOrFail(
          (text) => text.includes("-----BEGIN "),
          () => new FileProblem({ problem: "is not in PEM" })
        ),
        Effect.mapError(({ problem }) => unusable(`${name} names ${file.shown ?? pathNotShown}, which ${problem}`))
      )

/** The two majors' drivers read a URL's `ssl…` parameters differently, so they are given the outcome. */
export const tlsOf = ({ tls }: PostgresAddress): Effect.Effect<ConnectionOptions | undefined, AuthConfigError> =>
  Effect.gen(function* () {
    if (tls === undefined) return undefined
    const [ca, cert, key] = yield* Effect.all([
      pemIn("sslrootcert", tls.authority),
      pemIn("sslcert", tls.certificate),
      pemIn("sslkey", tls.key)
    ])
    return {
      secureContext: yield* Effect.try({
        try: () => createSecureContext({ ca, cert, key }),
        catch: () => unusable("sslcert and sslkey are not a certificate and its unencrypted key")
      }),
      rejectUnauthorized: true,
      // It is asked only once the chain has been verified.
      checkServerIdentity: (_, certificate) =>
        tls.host === undefined ? undefined : checkServerIdentity(tls.host, certificate)
    }
  })
