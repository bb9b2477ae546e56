export const invalidReasons = [
  "malformed",
  "too-large",
  "algorithm",
  "unknown-key",
  "signature",
  "not-yet-valid",
  "issuer",
  "audience",
  "claims"
] as const

export type InvalidReason = (typeof invalidReasons)[number]

/** Why a token is invalid. `detail` is for the operator: it may quote the settings, and never quotes the token. */
export class TokenProblem {
  constructor(
    readonly reason: InvalidReason,
    readonly detail: string,
    /** For the client, where the usual message of `reason` would mislead. */
    readonly message?: string
  ) {}
}
