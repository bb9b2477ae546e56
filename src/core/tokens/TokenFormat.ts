import type { JsonObject } from "../json.js"
import type { Algorithm } from "../keys/algorithms.js"
import type { Key } from "../keys/Key.js"
import { Refusal } from "./Refusal.js"

/** What a token says of itself before anything is verified. It narrows the choice among configured keys, no more. */
export interface Envelope {
  readonly algorithm: Algorithm
  readonly kid: string | undefined
  /** The payload, if this key vouches for it. */
  readonly open: (key: Key) => Promise<Uint8Array | Refusal>
}

export interface TokenFormat {
  readonly read: (token: string) => Envelope | Refusal
  readonly seal: (payload: JsonObject, key: Key, kid: string | undefined) => Promise<string>
  /** An id computed from the key itself, for keys that came without a name. */
  readonly derivedId: (key: Key) => string | undefined
  /** Epoch milliseconds of a time claim. */
  readonly readTime: (claim: unknown, name: "exp" | "iat" | "nbf") => number | Refusal
  readonly writeTime: (millis: number) => string | number
}

export const badSignature = new Refusal(
  "signature",
  "no configured key verifies it: it was made with another key or implicit assertion, or was altered"
)

export const isPadded = (token: string): boolean =>
  /[\w-]={1,2}(\.|$)/.test(token) && /^[\w=-]+(\.[\w=-]*){2,3}$/.test(token)

export const padded = new Refusal("malformed", 'its parts are padded with "=", which the issuer must leave out')

const candidates = (format: TokenFormat, keys: ReadonlyArray<Key>, kid: string | undefined): ReadonlyArray<Key> => {
  if (kid === undefined) return keys
  const named = keys.filter((key) => key.kid === kid || format.derivedId(key) === kid)
  // Every PASETO key has a PASERK id, so one that matches none is none of ours.
  return named.length > 0 || /^k4\.[lp]id\./.test(kid) ? named : keys.filter((key) => key.kid === undefined)
}

/** Verifies with the key that the token names, or else with each key in turn. */
export const openWithKeys = async (
  format: TokenFormat,
  envelope: Envelope,
  keys: ReadonlyArray<Key>
): Promise<Uint8Array | Refusal> => {
  const chosen = candidates(format, keys, envelope.kid)
  if (chosen.length === 0) return new Refusal("unknown-key", "its key id names none of the configured keys")
  let result: Uint8Array | Refusal | undefined
  for (const key of chosen) {
    if (!key.algorithms.includes(envelope.algorithm)) continue
    result = await envelope.open(key)
    if (result !== badSignature) break
  }
  return (
    result ??
    new Refusal(
      "algorithm",
      `it uses ${envelope.algorithm}, which its key is not set up for; see the algorithm setting`
    )
  )
}

/** Remembers a value for as long as its key lives. */
export const perKey = <A>(compute: (key: Key) => A): ((key: Key) => A) => {
  const values = new WeakMap<Key, A>()
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key))
    return values.get(key) as A
  }
}
