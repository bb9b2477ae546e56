import { decodeText } from "../../util/text.js"
import { fromBase64, fromHex, keyText } from "./encodings.js"
import { type KeyEncoding, KeyProblem } from "./Key.js"

const lineEnding = /(\r?\n|(\\r)?\\n)$/

/** The bytes under a `key_encoding` that names the form. */
const decodeAs = (encoding: Exclude<KeyEncoding, "auto">, bytes: Uint8Array): Uint8Array => {
  if (encoding === "raw") return bytes
  const decoded =
    encoding === "text"
      ? decodeText(bytes)?.replace(/[\r\n]{1,8}$/, "")
      : (encoding === "hex" ? fromHex : fromBase64)(keyText(bytes) ?? "")
  if (decoded === undefined) throw new KeyProblem(`is not ${encoding}, which key_encoding says it is`)
  return Buffer.from(decoded)
}

const withoutLineEnding = (bytes: Uint8Array): Array<Uint8Array> => {
  if (bytes.at(-1) !== 0x0a) return []
  return bytes.at(-2) === 0x0d ? [bytes.subarray(0, -1), bytes.subarray(0, -2)] : [bytes.subarray(0, -1)]
}

/** A key of a fixed size, given as bare bytes, hex or base64. Bytes that already have the size are never trimmed. */
export const fixedSizeKey = (bytes: Uint8Array, encoding: KeyEncoding, expected: number): Uint8Array => {
  if (encoding !== "auto") {
    const key = decodeAs(encoding, bytes)
    if (key.length === expected) return key
    throw new KeyProblem(`read as ${encoding}, holds a key`, { expected, actual: key.length })
  }
  const text = keyText(bytes) ?? ""
  const [hex, base64] = [fromHex(text), fromBase64(text)]
  const line = Buffer.from(decodeText(bytes)?.replace(lineEnding, "") ?? "")
  const key = [bytes, ...withoutLineEnding(bytes), hex, base64, line].find((reading) => reading?.length === expected)
  if (key !== undefined) return key
  // Any run of letters reads as base64, so the decoded size is given only where the text looks like a tool's output.
  const encoded = /[=\n]$/.test(decodeText(bytes) ?? "")
    ? (hex ?? base64)
    : text.length > 2 * expected
      ? hex
      : undefined
  const what = encoded === undefined ? "holds a key" : `holds ${encoded === hex ? "hex" : "base64"} for a key`
  throw new KeyProblem(what, { expected, actual: (encoded ?? bytes).length })
}

/**
 * The secrets that an HMAC key file may stand for, the file's own bytes first. Whoever signs may have read the same
 * text with or without its line break, and without the byte-order mark or UTF-16 that an editor added.
 */
export const hmacSecrets = (bytes: Uint8Array, encoding: KeyEncoding): ReadonlyArray<Uint8Array> => {
  if (encoding !== "auto") return [decodeAs(encoding, bytes)]
  const text = decodeText(bytes)
  // Random bytes can pass for UTF-16 by chance, but not for UTF-16 that is all ASCII.
  if (text === undefined || (bytes.includes(0) && /[^\t-~]/.test(text))) return [bytes]
  const line = text.replace(lineEnding, "")
  const readings = [...new Set(line === text ? [text] : [text, line, `${line}\n`])].map((secret) => Buffer.from(secret))
  return [bytes, ...readings.filter((secret) => !secret.equals(bytes))]
}

/**
 * Whether `next` looks like the first part of a file in the form of `previous`. Bare keys have no end marker, and the
 * first 32 characters of a hex key would pass for a key of their own.
 */
export const looksCutShort = (previous: Uint8Array, next: Uint8Array): boolean => {
  const [before, after] = [decodeText(previous), decodeText(next)]
  if (before === undefined || after === undefined || after.length >= before.trim().length) return false
  if (next.length === 32) return true
  const wholeBase64Url = after.length === 43 && fromHex(after.slice(1)) === undefined
  return /^[\w+/-]+$/.test(after) && !wholeBase64Url
}
