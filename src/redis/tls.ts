import { X509Certificate } from "node:crypto"
import { isIP } from "node:net"
import { type ConnectionOptions, checkServerIdentity } from "node:tls"
import * as Effect from "effect/Effect"
import { AuthConfigError } from "../model/errors.js"
import { type NamedPath, pathNotShown } from "../settings/values.js"
import { FileProblem, fileSystem, readText } from "../support/files.js"

/** What `ca_path` holds. */
export type TrustedCertificates = ReadonlyArray<X509Certificate>

const certificatesIn = (text: string): Effect.Effect<TrustedCertificates, FileProblem> =>
  Effect.try({
    try: () => {
      const blocks = text.match(/-----BEGIN [A-Z\d ]*CERTIFICATE-----[^-]+-----END [A-Z\d ]*CERTIFICATE-----/g)
      return (blocks ?? [text]).map((block) => new X509Certificate(block))
    },
    catch: () => new FileProblem({ problem: "does not hold certificates in PEM" })
  })

export const readTrusted = ({ path, shown }: NamedPath): Effect.Effect<TrustedCertificates, AuthConfigError> =>
  fileSystem.pipe(
    Effect.flatMap((fs) => readText(fs, path)),
    Effect.flatMap(certificatesIn),
    Effect.mapError(
      ({ problem }) =>
        new AuthConfigError({
          file: shown,
          setting: "redis.ca_path",
          message: `ca_path names ${shown ?? pathNotShown}, which ${problem}`
        })
    )
  )

/**
 * TLS for one host. Sentinels and clusters name their members by IP address, while a hosted certificate names the host
 * in the settings, `configured`; so that name stands in for an address.
 */
export const tlsFor = (
  host: string,
  configured: string,
  trusted: TrustedCertificates | undefined
): ConnectionOptions => {
  const servername = [host, configured].find((name) => isIP(name) === 0)
  return {
    ca: trusted?.map(String),
    ...(servername !== undefined && { servername }),
    // It is asked only once the chain has been verified.
    checkServerIdentity: (_, certificate) => {
      // The very certificate that the operator gave says more than any name in it.
      if (trusted?.some(({ raw }) => raw.equals(certificate.raw))) return undefined
      return checkServerIdentity(host, certificate) && checkServerIdentity(servername ?? host, certificate)
    }
  }
}
