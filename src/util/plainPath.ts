const anchored = /^(\.{1,2}|~|[a-z]:)[\\/]|^\/[A-Z]?[a-z][a-z_-]*\/./
const fileType = /\.(key|pem|pub|der|crt|cer|cert|jwks?|json|paserk|secret|txt|bin|toml|cedar|cedarschema)$/i
const onlyNames = /^([a-z]:)?[\p{L}\p{N}_.~\\/-]+$/iu

const looksRandom = (word: string): boolean =>
  word.length >= 16 && (/^[\da-f]+$/i.test(word) || (/[a-z]/.test(word) && /\d|[A-Z].*[A-Z]/.test(word)))

/**
 * Whether a message may show what was written as a path, since no passphrase or key looks like it. A slash or a dot
 * proves nothing: it must start as a path does, or end in a known type of file.
 */
export const isPlainPath = (written: string): boolean => {
  const [starts, ends] = [anchored.test(written), fileType.test(written)]
  if (starts && ends) return true
  if (!onlyNames.test(written) || written.split(/[^a-z\d]/i).some(looksRandom)) return false
  return starts || (ends && written.split(".").length <= 3)
}
