import { Buffer } from "node:buffer"

/** PASETO's pre-authentication encoding: the count, then each piece after its length. `paseto`'s own makes an array for each number. */
export const pae = (pieces: ReadonlyArray<Uint8Array>): Uint8Array => {
  const encoded = Buffer.allocUnsafe(pieces.reduce((size, { length }) => size + 8 + length, 8))
  const writeNumber = (value: number, at: number): number => encoded.writeUInt32LE(0, encoded.writeUInt32LE(value, at))
  let at = writeNumber(pieces.length, 0)
  for (const piece of pieces) {
    at = writeNumber(piece.length, at)
    encoded.set(piece, at)
    at += piece.length
  }
  return encoded
}
