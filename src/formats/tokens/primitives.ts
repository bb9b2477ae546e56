/** What PASETO v4 needs and `node:crypto` lacks. */
export interface Primitives {
  readonly blake2b: (length: number, message: Uint8Array, key?: Uint8Array) => Uint8Array
  readonly xchacha20: (key: Uint8Array, nonce: Uint8Array, data: Uint8Array) => Uint8Array
}

export const loadSodium = async (): Promise<Primitives> => {
  const { default: sodium } = await import("libsodium-wrappers-sumo")
  await sodium.ready
  return {
    blake2b: (length, message, key) => sodium.crypto_generichash(length, message, key ?? null),
    xchacha20: (key, nonce, data) => sodium.crypto_stream_xchacha20_xor(data, nonce, key)
  }
}

/** Plain JavaScript, which is slower and runs anywhere. */
export const loadNoble = async (): Promise<Primitives> => {
  const [{ blake2b }, { xchacha20 }] = await Promise.all([
    import("@noble/hashes/blake2.js"),
    import("@noble/ciphers/chacha.js")
  ])
  return {
    blake2b: (dkLen, message, key) => blake2b(message, { dkLen, ...(key !== undefined && { key }) }),
    xchacha20: (key, nonce, data) => xchacha20(key, nonce, data)
  }
}

// Asked beforehand, since libsodium aborts where it may not compile, and leaves a rejection that no one can handle.
const compilesWasm = (): boolean => {
  try {
    new WebAssembly.Module(Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0))
    return true
  } catch {
    return false
  }
}

/** v4.public hashes only once for each key, for its id, which is not worth loading Wasm for. */
export const primitivesFor = (algorithm: "v4.local" | "v4.public"): Promise<Primitives> =>
  algorithm === "v4.local" && compilesWasm() ? loadSodium() : loadNoble()
