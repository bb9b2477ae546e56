import { decodeText } from "../../util/text.js"

/** A key's text, with line breaks that an environment variable holds as `\n` made real, and trimmed. */
export const keyText = (bytes: Uint8Array): string | undefined =>
  decodeText(bytes)
    ?.replace(/\\[rn]/g, "\n")
    .trim()

export const fromHex = (text: string): Buffer | undefined => {
  const digits = text.replace(/\s/g, "").replace(/^0x/, "")
  return digits.length % 2 === 0 && /^[\da-f]+$/i.test(digits) ? Buffer.from(digits, "hex") : undefined
}

/** Either alphabet, padded or not, on any number of lines. */
export const fromBase64 = (text: string): Buffer | undefined => {
  const digits = /^([\w+/-]+)={0,2}$/.exec(text.replace(/\s/g, ""))?.[1]
  if (digits === undefined) return undefined
  const bytes = Buffer.from(digits, "base64")
  return bytes.toString("base64url") === digits.replaceAll("+", "-").replaceAll("/", "_") ? bytes : undefined
}
