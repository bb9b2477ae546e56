import { createPublicKey, sign, verify } from "node:crypto"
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
import { type JsonObject, parseObject } from "../json.js"
import type { Key } from "../keys/Key.js"
import { paserkId } from "../keys/paserk.js"
import { type Primitives, primitivesFor } from "./primitives.js"
import { Refusal } from "./Refusal.js"
import { parseRfc3339 } from "./rfc3339.js"
import { badSignature, type Envelope, isPadded, padded, perKey, type TokenFormat } from "./TokenFormat.js"
import { decrypt, encrypt } from "./v4Local.js"

/**
 * The key as `paseto` passes it to our callbacks, made anew for each token so that it can carry the result back.
 * `paseto` parses the token, but its claim rules (no list for `aud`, no `null`) are not ours, and the token id needs
 * the payload's exact bytes.
 */
class Operation {
  readonly algorithm = { name: "v4" }
  readonly extractable = false
  readonly type = "secret"
  result: Uint8Array | Refusal = notPaseto
  constructor(readonly key: Key) {}
}

interface Options {
  readonly implicitAssertion: Uint8Array
  readonly footer?: Uint8Array
}

interface Protocol {
  readonly open: (operation: Operation, token: string, options: Options) => Promise<unknown>
  readonly seal: (operation: Operation, payload: JsonObject, options: Options) => Promise<string>
}

const notPaseto = new Refusal("malformed", "it is not a PASETO: version, purpose, then canonical base64url")
const noClaims = Buffer.from("{}")
const secretOf = perKey(({ object }) => object.export())
// The issuer has set every claim already.
const asGiven = { addIssuedAt: false }

const localProtocol = (primitives: Primitives): Protocol => {
  const protocol = new LocalProtocol(
    LocalDecrypt<4, Operation>({
      version: 4,
      run: async (operation, body, footer, implicit) => {
        operation.result =
          decrypt(primitives, { secret: secretOf(operation.key), footer, implicit }, body) ?? badSignature
        return noClaims
      }
    }),
    LocalEncrypt<4, Operation>({
      version: 4,
      run: async ({ key }, message, footer, implicit) =>
        encrypt(primitives, { secret: secretOf(key), footer, implicit }, message)
    })
  )
  return {
    open: (operation, token, options) => protocol.Decrypt(operation, token, { ...options, allowNonExpiring: true }),
    seal: (operation, payload, options) => protocol.Encrypt(operation, payload as never, { ...options, ...asGiven })
  }
}

const publicProtocol = (): Protocol => {
  const header = Buffer.from("v4.public.")
  const protocol = new PublicProtocol(
    PublicVerify<4, Operation>({
      version: 4,
      run: async (operation, message, signature, footer, implicit) => {
        const authentic = verify(null, PAE([header, message, footer, implicit]), operation.key.object, signature)
        operation.result = authentic ? message : badSignature
        return authentic
      }
    }),
    PublicSign<4, Operation>({
      version: 4,
      run: async ({ key }, message, footer, implicit) =>
        sign(null, PAE([header, message, footer, implicit]), key.object)
    })
  )
  return {
    open: (operation, token, options) => protocol.Verify(operation, token, { ...options, clockTolerance: 1e12 }),
    seal: (operation, payload, options) => protocol.Sign(operation, payload as never, { ...options, ...asGiven })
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
  const protocol = algorithm === "v4.local" ? localProtocol(primitives) : publicProtocol()
  const options = { implicitAssertion: Buffer.from(assertion) }

  const open = (token: string, key: Key): Promise<Uint8Array | Refusal> => {
    const operation = new Operation(key)
    const result = (): Uint8Array | Refusal => operation.result
    return protocol.open(operation, token, options).then(result, result)
  }

  return {
    read: (token): Envelope | Refusal => {
      if (token.includes("=") && isPadded(token)) return padded
      const footer = footerOf(token)
      if (footer === undefined) return notPaseto
      if (!token.startsWith(`${algorithm}.`)) return new Refusal("algorithm", `it is a PASETO, but not ${algorithm}`)
      const kid = footer.length === 0 ? undefined : parseObject(footer)?.kid
      return { algorithm, kid: typeof kid === "string" ? kid : undefined, open: (key) => open(token, key) }
    },
    seal: (payload, key, kid) =>
      protocol.seal(new Operation(key), payload, {
        ...options,
        ...(kid !== undefined && { footer: Buffer.from(JSON.stringify({ kid })) })
      }),
    derivedId: perKey(({ object }) =>
      paserkId(primitives, object.type === "private" ? createPublicKey(object) : object)
    ),
    readTime: (claim, name) =>
      parseRfc3339(claim) ??
      new Refusal(
        "claims",
        `its "${name}" is ${typeof claim === "number" ? "a number, and " : ""}not a time in RFC 3339`
      ),
    writeTime: (millis) => new Date(millis).toISOString()
  }
}
