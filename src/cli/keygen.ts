import { createSecretKey, generateKeyPairSync, type KeyPairKeyObjectResult, randomBytes } from "node:crypto"
import { existsSync, mkdirSync, writeFileSync } from "node:fs"
import { dirname, isAbsolute, normalize, relative } from "node:path"
import * as Effect from "effect/Effect"
import { type Algorithm, hmacBytes, isHmac, jwtAlgorithms, keyTypeFor } from "../formats/keys/algorithms.js"
import { toPaserk } from "../formats/keys/paserk.js"
import { type SettingsFile, settingsFile } from "../settings/sources.js"
import { type Command, CommandError, usage, type Values } from "./Command.js"

const flags = {
  format: { type: "string" },
  purpose: { type: "string" },
  algorithm: { type: "string" },
  out: { type: "string" }
} as const

const algorithmOf = (values: Values<typeof flags>): Effect.Effect<Algorithm, CommandError> => {
  const format = values.format?.toLowerCase() ?? (values.algorithm === undefined ? "paseto" : "jwt")
  const purpose = values.purpose?.toLowerCase()
  if (format === "paseto") {
    if (values.algorithm !== undefined) return usage("--algorithm is for --format jwt")
    if (purpose !== undefined && purpose !== "local" && purpose !== "public")
      return usage("--purpose must be local or public")
    return Effect.succeed(`v4.${purpose ?? "local"}` as const)
  }
  if (format !== "jwt") return usage("--format must be paseto or jwt")
  if (purpose !== undefined) return usage("--purpose is for --format paseto")
  const algorithm = jwtAlgorithms.find((name) => name.toLowerCase() === (values.algorithm?.toLowerCase() ?? "rs256"))
  return algorithm === undefined
    ? usage(`--algorithm must be one of ${jwtAlgorithms.join(", ")}`)
    : Effect.succeed(algorithm)
}

const keyPair = (type: string): KeyPairKeyObjectResult => {
  if (type === "RSA") return generateKeyPairSync("rsa", { modulusLength: 2048 })
  return type === "Ed25519" ? generateKeyPairSync("ed25519") : generateKeyPairSync("ec", { namedCurve: type })
}

/** The key that signs, then its public half if it has one. All are text, so that they fit a variable too. */
const generate = (algorithm: Algorithm): readonly [secret: string, publicHalf?: string] => {
  if (algorithm === "v4.local") return [`${toPaserk(createSecretKey(randomBytes(32)))}\n`]
  // No line break, so that every reader of the file takes the same bytes for the secret.
  if (isHmac(algorithm)) return [randomBytes(hmacBytes(algorithm)).toString("base64url")]
  const { privateKey, publicKey } = keyPair(keyTypeFor(algorithm))
  if (algorithm === "v4.public") return [`${toPaserk(privateKey)}\n`, `${toPaserk(publicKey)}\n`]
  return [
    String(privateKey.export({ type: "pkcs8", format: "pem" })),
    String(publicKey.export({ type: "spki", format: "pem" }))
  ]
}

const writeNew = (files: ReadonlyArray<readonly [path: string, text: string]>): Effect.Effect<void, CommandError> =>
  Effect.suspend(() => {
    const taken = files.find(([path]) => existsSync(path))
    if (taken !== undefined)
      return new CommandError({
        exit: "refused",
        message: `${taken[0]} exists, and a key is never overwritten. Choose another file with --out`
      })
    return Effect.try({
      try: () => {
        for (const [path, text] of files) {
          mkdirSync(dirname(path), { recursive: true, mode: 0o700 })
          writeFileSync(path, text, { mode: 0o600, flag: "wx" })
        }
      },
      catch: (error) =>
        new CommandError({ exit: "refused", message: `The key can't be written: ${(error as Error).message}` })
    })
  })

const settingsInUse: Effect.Effect<SettingsFile | undefined> = Effect.orElseSucceed(settingsFile, () => undefined)

const asPath = (path: string): string => (isAbsolute(path) || path.startsWith("..") ? path : `./${path}`)

/** A path in a settings file is relative to that file. */
const seenFrom = (settings: SettingsFile | undefined, path: string): string =>
  settings === undefined || isAbsolute(path) ? path : asPath(relative(dirname(settings.file), path))

const asToml = (settings: object): ReadonlyArray<string> =>
  Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}`)

const verifierHint = (settings: object): ReadonlyArray<string> => [
  "",
  "# A service that only verifies gets a copy of the public file, and these. To fetch the key instead, see docs/second-service.md.",
  ...["[token]", ...asToml(settings)].map((line) => `#   ${line}`)
]

const storeHint = [
  "",
  "# Logins and logouts end with the process, unless they have a store. On Node 22.13 or later, a file will do:",
  "# [token.store]",
  '# path = "./data/auth.db"'
]

export const keygen: Command<typeof flags> = {
  summary: "Make a key, and print the settings that use it",
  help: `keygen [--format paseto|jwt] [--purpose local|public] [--algorithm RS256] [--out <file>]

  --format     Default paseto, or jwt when --algorithm is given
  --purpose    For PASETO. Default local, one shared key; public makes a pair
  --algorithm  For JWT: ${jwtAlgorithms.join(", ")}
  --out        Default keys/paseto.key or keys/jwt.key. A public half goes beside it, ending in .pub

The output is valid TOML: effect-token-auth keygen >> config.toml
Where the settings have a [token] table already, it is all comments.`,
  flags,
  run: (values) =>
    Effect.gen(function* () {
      const algorithm = yield* algorithmOf(values)
      const format = algorithm.startsWith("v4.") ? "paseto" : "jwt"
      const secretPath = asPath(normalize(values.out ?? `keys/${format}.key`))
      const publicPath = `${secretPath.replace(/\.(key|pem)$/, "")}.pub`
      const [secret, publicHalf] = generate(algorithm)
      const files = [
        [secretPath, secret] as const,
        ...(publicHalf === undefined ? [] : [[publicPath, publicHalf] as const])
      ]
      yield* writeNew(files)

      const inUse = yield* settingsInUse
      const kind = format === "jwt" ? { format, algorithm } : algorithm === "v4.public" && { purpose: "public" }
      const verifier = publicHalf === undefined ? undefined : { ...kind, public_key_path: seenFrom(inUse, publicPath) }
      const settings =
        verifier === undefined
          ? { ...kind, key_path: seenFrom(inUse, secretPath) }
          : { ...verifier, signing_key_path: seenFrom(inUse, secretPath) }
      const written = asToml(settings)
      const taken = inUse?.tables?.token === undefined ? undefined : inUse.file
      // The output may be on its way into that file, where a second [token] would be invalid.
      const advice = `${taken} has a [token] table already, so the new key is not in use. To use it, put its settings in place of the old key's there; to rotate, move its file into the list, as docs/keys.md shows`
      if (taken !== undefined) yield* Effect.logWarning(advice)
      return {
        exit: "ok",
        json: { files: files.map(([path]) => path), settings, verifier },
        lines: [
          `# Wrote ${files.map(([path]) => path).join(" and ")}. Keep ${secretPath} out of version control.`,
          `# To make a token: npx effect-token-auth issue --sub user:1${taken === undefined || verifier === undefined ? "" : ` --key ${secretPath}`}`,
          ...(taken === undefined
            ? ["# For config.toml:", "[token]", ...written, ...storeHint]
            : [
                "# To use it, put these in place of the old key's settings in [token]:",
                ...written.map((line) => `# ${line}`)
              ]),
          ...(verifier === undefined ? [] : verifierHint(verifier))
        ]
      }
    })
}
