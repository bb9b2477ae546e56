import { Buffer } from "node:buffer"
import { sign, verify } from "node:crypto"
import {
  InspectFooter,
  LocalDecrypt,
  LocalEncrypt,
  LocalProtocol,
  PAE,
  PublicProtocol,
  PublicSign,
  PublicVerify
} from "paseto"
import { type JsonObject, parseObject } from "../../util/json.js"
import { type Key, verifyingHalf } from "../keys/Key.js"
import { paserkId } from "../keys/paserk.js"
import { type Primitives, primitivesFor } from "./primitives.js"
import { parseRfc3339 } from "./rfc3339.js"
import {
  badSignature,
  type Envelope,
  isPadded,
  type OpenResult,
  padded,
  perKey,
  type TokenFormat
} from "./TokenFormat.js"
import { TokenProblem } from "./TokenProblem.js"
import { decrypt, encrypt } from "./v4Local.js"

// `paseto` parses the token and calls us for the cryptography. Its claim rules (no list for `aud`, no `null`) are not
// ours, and the token id needs the payload's exact bytes, so its work ends with that call.

/** The callbacks know their key already, but `paseto` insists on one. */
const anyKey = { algorithm: { name: "v4" }, extractable: false, type: "secret" } as const

interface Options {
  readonly implicitAssertion: Uint8Array
  readonly footer?: Uint8Array
}

interface Protocol {
  readonly open: (token: string, key: Key, options: Options) => OpenResult
  readonly seal: (payload: JsonObject, key: Key, options: Options) => Promise<string>
}

const notPaseto = new TokenProblem("malformed", "it is not a PASETO: version, purpose, then canonical base64url")
const secretOf = perKey(({ object }) => object.export())
// The issuer has set every claim already.
const asGiven = { addIssuedAt: false }

const ignore = (): void => {}

/**
 * Has `paseto` read a token, and gives what its callback passes to `end`, at once if that has come by then.
 * The promise that `end` gives never settles, which stops `paseto` there: it would go on to judge the claims by its own
 * clock and rules, and every format's claims are judged in one place.
 */
const readUpToSignature = (
  read: (end: (result: Uint8Array | TokenProblem) => Promise<never>) => Promise<unknown>
): OpenResult => {
  let found: Uint8Array | TokenProblem | undefined
  let deliver: (result: Uint8Array | TokenProblem) => void = (result) => {
    found = result
  }
  const refused = read((result) => {
    deliver(result)
    return new Promise(ignore)
  })
  return (
    found ??
    new Promise((resolve) => {
      deliver = resolve
      refused.catch(() => resolve(notPaseto))
    })
  )
}

const localProtocol = (primitives: Primitives): Protocol => ({
  open: (token, key, options) =>
    readUpToSignature((end) => {
      const decrypting = LocalDecrypt<4, typeof anyKey>({
        version: 4,
        run: (_, body, footer, implicit) =>
          end(decrypt(primitives, { secret: secretOf(key), footer, implicit }, body) ?? badSignature)
      })
      return new LocalProtocol(decrypting).Decrypt(anyKey, token, options)
    }),
  seal: (payload, key, options) => {
    const encrypting = LocalEncrypt<4, typeof anyKey>({
      version: 4,
      run: async (_, message, footer, implicit) =>
        encrypt(primitives, { secret: secretOf(key), footer, implicit }, message)
    })
    return new LocalProtocol(encrypting).Encrypt(anyKey, payload as never, { ...options, ...asGiven })
  }
})

const publicHeader = Buffer.from("v4.public.")

const publicProtocol: Protocol = {
  open: (token, { object }, options) =>
    readUpToSignature((end) => {
      const verifying = PublicVerify<4, typeof anyKey>({
        version: 4,
        run: (_, message, signature, footer, implicit) => {
          const authentic = verify(null, PAE([publicHeader, message, footer, implicit]), object, signature)
          return end(authentic ? message : badSignature)
        }
      })
      return new PublicProtocol(verifying).Verify(anyKey, token, options)
    }),
  seal: (payload, { object }, options) => {
    const signing = PublicSign<4, typeof anyKey>({
      version: 4,
      run: async (_, message, footer, implicit) => sign(null, PAE([publicHeader, message, footer, implicit]), object)
    })
    return new PublicProtocol(signing).Sign(anyKey, payload as never, { ...options, ...asGiven })
  }
}

const footerOf = (token: string): Uint8Array | undefined => {
  try {
    return InspectFooter(token)
  } catch {
    return undefined
  }
}

/** The payload of a v4.public token, with nothing verified. A v4.local payload can't be read without its key. */
export const unverifiedPasetoPayload = (token: string): JsonObject | undefined =>
  token.startsWith("v4.public.")
    ? parseObject(Buffer.from(token.split(".")[2] ?? "", "base64url").subarray(0, -64))
    : undefined

export const pasetoFormat = async (
  algorithm: "v4.local" | "v4.public",
  assertion = "",
  load = primitivesFor
): Promise<TokenFormat> => {
  const primitives = await load(algorithm)
  const protocol = algorithm === "v4.local" ? localProtocol(primitives) : publicProtocol
  const options = { implicitAssertion: Buffer.from(assertion) }

  return {
    read: (token): Envelope | TokenProblem => {
      if (token.includes("=") && isPadded(token)) return padded
      const footer = footerOf(token)
      if (footer === undefined) return notPaseto
      if (!token.startsWith(`${algorithm}.`))
        return new TokenProblem("algorithm", `it is a PASETO, but not ${algorithm}`)
      const kid = footer.length === 0 ? undefined : parseObject(footer)?.kid
      return {
        algorithm,
        kid: typeof kid === "string" ? kid : undefined,
        open: (key) => protocol.open(token, key, options)
      }
    },
    seal: (payload, key, kid) =>
      protocol.seal(payload, key, {
        ...options,
        ...(kid !== undefined && { footer: Buffer.from(JSON.stringify({ kid })) })
      }),
    derivedId: perKey((key) => paserkId(primitives, verifyingHalf(key))),
    readTime: (claim, name) =>
      parseRfc3339(claim) ??
      new TokenProblem(
        "claims",
        `its "${name}" is ${typeof claim === "number" ? "a number, and " : ""}not a time in RFC 3339`
      ),
    writeTime: (millis) => new Date(millis).toISOString()
  }
}
