import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import { catchDefect } from "../compat/runtime.js"
import { hasSharedKey, ownIssuer, signingWith } from "../issuing/signer.js"
import { makeTokenIssuer } from "../issuing/TokenIssuer.js"
import { type Origin, reading } from "../settings/Entry.js"
import { keyFiles } from "../settings/issuerSettings.js"
import { tokenTable, verifierSettings } from "../settings/tokenSettings.js"
import { namedPath } from "../settings/values.js"
import { type Command, type CommandError, durationFlag, usage } from "./Command.js"

const flags = {
  sub: { type: "string" },
  role: { type: "string", multiple: true },
  perm: { type: "string", multiple: true },
  username: { type: "string" },
  email: { type: "string" },
  claim: { type: "string", multiple: true },
  "expires-in": { type: "string" },
  key: { type: "string" },
  kid: { type: "string" },
  issuer: { type: "string" }
} as const

const customClaim = (text: string): Effect.Effect<readonly [string, unknown], CommandError> => {
  const [, name, isJson, value = ""] = /^(.+?)(:)?=(.*)$/s.exec(text) ?? []
  if (name === undefined) return usage("--claim takes name=text or name:=json")
  return Effect.try({
    try: () => [name, isJson ? JSON.parse(value) : value] as const,
    catch: () => usage(`--claim ${name}:= must be followed by JSON`)
  })
}

const keyFlag: Origin = { kind: "env", name: "--key" }

export const issue: Command<typeof flags> = {
  summary: "Make a token that this service accepts",
  help: `issue --sub <subject> [--role <name>]... [--perm <name>]... [--expires-in 15m]

  --username, --email
  --claim   A custom claim, as name=text or name:=json. May be repeated
  --key     The private key, where the settings have no signing_key_path
  --kid     The key id to write, instead of the key's own
  --issuer  Which of several [[token.issuers]] to issue as`,
  flags,
  run: (values) =>
    Effect.gen(function* () {
      const { sub, role: roles, perm: perms, username, email, key } = values
      if (!sub) return yield* usage("--sub is required, as in --sub user:1")
      const expiresIn = yield* durationFlag("expires-in", values["expires-in"] ?? "15m")
      const custom = Object.fromEntries(yield* Effect.forEach(values.claim ?? [], customClaim))

      const { issuers } = yield* Effect.flatMap(tokenTable(undefined), verifierSettings)
      const named = issuers.filter(({ issuer }) => values.issuer === undefined || issuer === values.issuer)
      if (named.length === 0) return yield* usage("--issuer names none of the configured issuers")
      const bySubject = named.filter(
        ({ subjectPrefix }) => subjectPrefix !== undefined && sub.startsWith(subjectPrefix)
      )
      const candidates = bySubject.length > 0 ? bySubject : named
      const settings =
        key === undefined
          ? ownIssuer(candidates)
          : (candidates.find((issuer) => !hasSharedKey(issuer)) ?? candidates[0])
      if (settings === undefined)
        return yield* usage(
          `The settings hold only public keys${candidates.length < issuers.length ? " for that issuer" : ""}, which can't sign. Name the private key with --key, or set signing_key_path`
        )
      const signer =
        key === undefined
          ? settings
          : signingWith(settings, keyFiles([yield* reading(() => namedPath({ value: key, origin: keyFlag }))], keyFlag))

      const issuer = yield* makeTokenIssuer(signer, values.kid)
      const jti = randomUUID()
      const token = yield* catchDefect(
        issuer.issue({ sub, roles, perms, username, email, jti, custom }, { expiresIn }),
        (defect) => usage((defect as Error).message)
      )
      return { exit: "ok", lines: [token], json: { token, jti } }
    })
}
