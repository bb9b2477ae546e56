import { Buffer } from "node:buffer"

/**
 * A copy that owns its characters, in one piece. A substring would keep the string that it was cut from alive, and a
 * sum of strings all of its parts. The default encoding is for ASCII.
 */
export const flatCopy = (text: string, encoding: "latin1" | "utf8" = "latin1"): string =>
  Buffer.from(text, encoding).toString(encoding)
