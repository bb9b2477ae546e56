// What the session routes and their client both know.

/** The `message` of `invalid_grant` for a request with `describe=session` that had no refresh cookie. */
export const noSession = "There is no session; log in"

/** RFC 9470 §3. No refresh mends it. */
export const stepUpCode = "insufficient_user_authentication"
