import { Buffer } from "node:buffer"

const scalarBytes = 32

/** Writes the unsigned number at `from` as a DER INTEGER, which has a sign bit and no spare zeros, and gives its end. */
const writeInteger = (der: Buffer, at: number, raw: Buffer, from: number): number => {
  const end = from + scalarBytes
  let first = from
  while (first < end - 1 && raw[first] === 0) first++
  let next = at + 2
  if ((raw[first] as number) >= 0x80) der[next++] = 0
  while (first < end) der[next++] = raw[first++] as number
  der[at] = 0x02
  der[at + 1] = next - at - 2
  return next
}

/**
 * An ES256 signature, which is R and then S (RFC 7518 §3.4), as the SEQUENCE that OpenSSL reads. Node's own conversion
 * adds up to a tenth to the check.
 */
export const es256AsDer = (raw: Buffer): Buffer | undefined => {
  if (raw.length !== 2 * scalarBytes) return undefined
  const der = Buffer.allocUnsafe(2 + 2 * (3 + scalarBytes))
  const end = writeInteger(der, writeInteger(der, 2, raw, 0), raw, scalarBytes)
  der[0] = 0x30
  der[1] = end - 2
  return der.subarray(0, end)
}
