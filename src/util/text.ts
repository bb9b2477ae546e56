const encodingOf = (bytes: Uint8Array): string => {
  const [first, second] = bytes
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le"
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be"
  return "utf-8"
}

/**
 * Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark.
 * `undefined` for binary data, which is anything undecodable or holding control characters.
 */
export const decodeText = (bytes: Uint8Array): string | undefined => {
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
    return /[^\P{Cc}\t\n\r\f]/u.test(text) ? undefined : text
  } catch {
    return undefined
  }
}

/** The 1-based line of a UTF-8 byte offset. */
export const lineAt = (text: string, byteOffset: number): number =>
  Buffer.from(text).subarray(0, byteOffset).toString().split("\n").length

/** One UTF-16 unit as the escape that JSON has for it. */
export const unicodeEscape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`

/** `undefined` for a bad escape. */
export const percentDecode = (text: string): string | undefined => {
  if (!text.includes("%")) return text
  try {
    return decodeURIComponent(text)
  } catch {
    return undefined
  }
}

/** As JSON in printable ASCII, so that no value can break a line, steer a terminal or reverse the text. */
export const quoted = (value: unknown): string => JSON.stringify(value).replace(/[^ -~]/g, unicodeEscape)
