import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  type JsonWebKey,
  type KeyObject,
  X509Certificate
} from "node:crypto"
import { isObject, type JsonObject, parseObject } from "../../util/json.js"
import { decodeText } from "../../util/text.js"
import { fromBase64, fromHex, keyText } from "./encodings.js"
import { KeyProblem } from "./Key.js"

/** A key as found in PEM, DER, JWK or PASERK, before anyone asks whether it suits the settings. */
export interface ParsedKey {
  readonly object: KeyObject
  readonly kid?: string | undefined
  readonly alg?: unknown
  readonly paserk?: string
}

export interface Container {
  /** A set may hold keys for other uses, which are passed over. Elsewhere a bad entry spoils the whole. */
  readonly isSet: boolean
  readonly entries: ReadonlyArray<ParsedKey | KeyProblem>
}

const attempt = <A>(read: () => A): A | undefined => {
  try {
    return read()
  } catch {
    return undefined
  }
}

export const ed25519PublicKey = (bytes: Uint8Array): KeyObject =>
  createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: Buffer.from(bytes).toString("base64url") } })

const pkcs8Ed25519Header = Buffer.from("302e020100300506032b657004220420", "hex")

/** From a 32-byte seed, or from 64 bytes: the seed, then the public key. */
export const ed25519PrivateKey = (bytes: Uint8Array): KeyObject => {
  const der = Buffer.concat([pkcs8Ed25519Header, bytes.subarray(0, 32)])
  const object = createPrivateKey({ format: "der", type: "pkcs8", key: der })
  if (bytes.length === 64 && !rawPublicKey(object).equals(bytes.subarray(32))) {
    throw new KeyProblem("holds 64 bytes whose second half is not the Ed25519 public key of the first")
  }
  return object
}

export const rawPublicKey = (ed25519: KeyObject): Buffer =>
  Buffer.from(ed25519.export({ format: "jwk" }).x ?? "", "base64url")

// Private forms come first: asked for a public key, Node would quietly derive one from a private key.
const fromDer = (key: Buffer): KeyObject | undefined =>
  key[0] !== 0x30
    ? undefined
    : (attempt(() => createPrivateKey({ key, format: "der", type: "pkcs8" })) ??
      attempt(() => createPrivateKey({ key, format: "der", type: "pkcs1" })) ??
      attempt(() => createPrivateKey({ key, format: "der", type: "sec1" })) ??
      attempt(() => createPublicKey({ key, format: "der", type: "spki" })) ??
      attempt(() => createPublicKey({ key, format: "der", type: "pkcs1" })) ??
      attempt(() => new X509Certificate(key).publicKey))

const fromPem = (text: string): Array<ParsedKey> => {
  const found: Array<ParsedKey> = []
  let hasCertificate = false
  for (const block of text.split("-----BEGIN ").slice(1)) {
    const [, label, body = ""] = /^([A-Z\d ]{1,40})-----(.*?)-----END \1-----/s.exec(block) ?? []
    if (label === undefined) throw new KeyProblem("holds a PEM block without its END line; the text is cut short")
    // The rest of a chain are the authorities above the first certificate. Their keys sign no tokens of ours.
    if (label === "EC PARAMETERS" || (label === "CERTIFICATE" && hasCertificate)) continue
    hasCertificate ||= label === "CERTIFICATE"
    if (label.includes("ENCRYPTED") || body.includes("ENCRYPTED,") || body.includes(",ENCRYPTED")) {
      throw new KeyProblem("holds an encrypted private key; `openssl pkey -in <file>` decrypts it")
    }
    if (label.startsWith("OPENSSH")) throw new KeyProblem("holds an OpenSSH private key, which is not PKCS#8")
    const der = fromBase64(body)
    const object = der && fromDer(der)
    if (object === undefined) throw new KeyProblem("holds a PEM block that is damaged, or is no key or certificate")
    found.push({ object })
  }
  if (found.length === 0) throw new KeyProblem("holds PEM parameters and no key")
  return found
}

/** RFC 7517 §4.7: the first certificate holds the key, and must agree with the other members. */
const certifiedKey = ({ x5c, kty, crv }: JsonObject): KeyObject | undefined => {
  const der = Array.isArray(x5c) && typeof x5c[0] === "string" ? fromBase64(x5c[0]) : undefined
  if (der === undefined) return undefined
  const object = new X509Certificate(der).publicKey
  const actual = object.export({ format: "jwk" })
  return (kty ?? actual.kty) === actual.kty && (crv ?? actual.crv) === actual.crv ? object : undefined
}

const jwkObject = (jwk: JsonObject): KeyObject | undefined => {
  if ((jwk.n ?? jwk.x ?? jwk.k ?? jwk.d) === undefined) return attempt(() => certifiedKey(jwk))
  if (jwk.kty === "oct") {
    const secret = typeof jwk.k === "string" ? fromBase64(jwk.k) : undefined
    return secret && createSecretKey(secret)
  }
  const input = { format: "jwk", key: jwk as JsonWebKey } as const
  return attempt(() => (jwk.d === undefined ? createPublicKey(input) : createPrivateKey(input)))
}

const fromJwk = (jwk: unknown): ParsedKey | KeyProblem => {
  const object = isObject(jwk) ? jwkObject(jwk) : undefined
  if (!isObject(jwk) || object === undefined) return new KeyProblem("holds a JWK that is damaged or of an unknown type")
  // RFC 7517 §4.2 and §4.3
  const signs = !Array.isArray(jwk.key_ops) || jwk.key_ops.includes("verify") || jwk.key_ops.includes("sign")
  if ((jwk.use ?? "sig") !== "sig" || !signs) return new KeyProblem("holds a JWK that is not meant for signatures")
  return { object, kid: typeof jwk.kid === "string" ? jwk.kid : undefined, alg: jwk.alg }
}

const fromNamedPem = ([kid, pem]: readonly [string, unknown]): ParsedKey | KeyProblem => {
  const isPublic = typeof pem === "string" && /^\s*-----BEGIN (CERTIFICATE|(RSA )?PUBLIC KEY)-----/.test(pem)
  const found = isPublic ? attempt(() => fromPem(keyText(Buffer.from(pem)) ?? "")[0]) : undefined
  return found ? { ...found, kid } : new KeyProblem("holds an entry that is no PEM certificate or public key")
}

const fromJson = (json: JsonObject | undefined): Container => {
  if (json === undefined) throw new KeyProblem("holds JSON that is damaged or cut short")
  if (Array.isArray(json.keys)) return { isSet: true, entries: json.keys.map(fromJwk) }
  // Key ids mapped to PEM, as Firebase has them. It takes a key to tell such a map from an error document.
  const named = (json.kty ?? json.x5c) === undefined ? Object.entries(json).map(fromNamedPem) : []
  if (named.some((entry) => !(entry instanceof KeyProblem))) return { isSet: true, entries: named }
  return { isSet: false, entries: [fromJwk(json)] }
}

const paserkTypes: Readonly<Record<string, readonly [bytes: number, read: (bytes: Uint8Array) => KeyObject]>> = {
  "k4.local": [32, (bytes) => createSecretKey(bytes)],
  "k4.public": [32, ed25519PublicKey],
  "k4.secret": [64, ed25519PrivateKey]
}

const fromPaserk = (type: string, data: string): ParsedKey => {
  const known = paserkTypes[type]
  if (known === undefined)
    throw new KeyProblem(`holds a ${type} PASERK; only k4.local, k4.public and k4.secret are keys for v4`)
  const [expected, read] = known
  const bytes = /^[\w-]+$/.test(data) ? fromBase64(data) : undefined
  if (bytes === undefined) throw new KeyProblem(`holds a ${type} PASERK that is damaged or cut short`)
  if (bytes.length !== expected) throw new KeyProblem(`holds a ${type} PASERK`, { expected, actual: bytes.length })
  return { object: read(bytes), paserk: type }
}

const single = (...entries: Array<ParsedKey>): Container => ({ isSet: false, entries })

/** The keys in any self-describing form, or `undefined` when the bytes are not in one. */
export const openContainer = (bytes: Uint8Array, wrapped = false): Container | undefined => {
  const der = fromDer(Buffer.from(bytes))
  if (der !== undefined) return single({ object: der })
  const text = keyText(bytes)
  if (text === undefined) return undefined
  if (/^\{\s*"/.test(text)) return fromJson(parseObject(decodeText(bytes) ?? "") ?? parseObject(text))
  if (text.includes("-----BEGIN ")) return single(...fromPem(text))
  const [, paserkType, data] = /^(k\d\.(?:local|public|secret|seal|[lps]id)(?:-wrap|-pw)?)\.(.*)$/s.exec(text) ?? []
  if (paserkType !== undefined) return single(fromPaserk(paserkType, data ?? ""))
  if (/^(ssh-|ecdsa-sha2-)\S+ AAAA/.test(text)) {
    throw new KeyProblem(
      "holds an OpenSSH public key; `ssh-keygen -e -m PKCS8 -f <file>` converts RSA and ECDSA to PEM"
    )
  }
  // A PEM body without its header lines, or a whole file encoded once more to fit a variable.
  const inner = wrapped ? undefined : (fromHex(text) ?? fromBase64(text))
  return inner && openContainer(inner, true)
}
