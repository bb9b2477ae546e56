import { andThen, type Eager, firstOf } from "../../util/eager.js"
import type { JsonObject } from "../../util/json.js"
import type { Algorithm } from "../keys/algorithms.js"
import type { Key } from "../keys/Key.js"
import { TokenProblem } from "./TokenProblem.js"

export type OpenResult = Eager<Uint8Array | TokenProblem>

/** What a token says of itself before anything is verified. It narrows the choice among configured keys, no more. */
export interface Envelope {
  readonly algorithm: Algorithm
  readonly kid: string | undefined
  /** The payload, if this key vouches for it. */
  readonly open: (key: Key) => OpenResult
}

export interface TokenFormat {
  readonly read: (token: string) => Envelope | TokenProblem
  readonly seal: (payload: JsonObject, key: Key, kid: string | undefined) => Promise<string>
  /** An id computed from the key itself, for keys that came without a name. */
  readonly derivedId: (key: Key) => string | undefined
  /** Epoch milliseconds of a time claim. */
  readonly readTime: (claim: unknown, name: "exp" | "iat" | "nbf") => number | TokenProblem
  readonly writeTime: (millis: number) => string | number
}

export const badSignature = new TokenProblem(
  "signature",
  "no configured key verifies it: it was made with another key or implicit assertion, or was altered"
)

export const isPadded = (token: string): boolean =>
  /[\w-]={1,2}(\.|$)/.test(token) && /^[\w=-]+(\.[\w=-]*){2,3}$/.test(token)

export const padded = new TokenProblem("malformed", 'its parts are padded with "=", which the issuer must leave out')

const candidates = (format: TokenFormat, keys: ReadonlyArray<Key>, kid: string | undefined): ReadonlyArray<Key> => {
  if (kid === undefined) return keys
  const named = keys.filter((key) => key.kid === kid || format.derivedId(key) === kid)
  // Every PASETO key has a PASERK id, so one that matches none is none of ours.
  return named.length > 0 || /^k4\.[lp]id\./.test(kid) ? named : keys.filter((key) => key.kid === undefined)
}

const unknownKey = new TokenProblem("unknown-key", "its key id names none of the configured keys")

const unlessBad = (result: Uint8Array | TokenProblem): Uint8Array | TokenProblem | undefined =>
  result === badSignature ? undefined : result

/** Verifies with the key that the token names, or else with each key in turn. */
export const openWithKeys = (format: TokenFormat, envelope: Envelope, keys: ReadonlyArray<Key>): OpenResult => {
  const chosen = candidates(format, keys, envelope.kid)
  if (chosen.length === 0) return unknownKey
  const suited = chosen.filter((key) => key.algorithms.includes(envelope.algorithm))
  if (suited.length === 0)
    return new TokenProblem(
      "algorithm",
      `it uses ${envelope.algorithm}, which its key is not set up for; see the algorithm setting`
    )
  return andThen(
    firstOf(suited, (key) => andThen(envelope.open(key), unlessBad)),
    (result) => result ?? badSignature
  )
}

/** Remembers a value for as long as its key lives. */
export const perKey = <A>(compute: (key: Key) => A): ((key: Key) => A) => {
  const values = new WeakMap<Key, A>()
  return (key) => {
    const known = values.get(key)
    if (known !== undefined || values.has(key)) return known as A
    return values.set(key, compute(key)).get(key) as A
  }
}
