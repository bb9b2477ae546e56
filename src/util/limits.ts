/** The most bytes read from a key, settings, policy or schema file, or from a provider's answer. */
export const maxDocumentBytes = 1024 * 1024

/** The deepest nesting of a token's claims. The payload itself is level 1. */
export const maxClaimsDepth = 64

/** For one load of keys or policies. */
export const maxLoadMillis = 10_000

/** How far another machine's clock may be behind ours. What refuses a token or a proof is kept this much longer. */
export const clockMargin = 60_000
