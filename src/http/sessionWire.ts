// What the session routes and their client both know.

/** The `message` of `invalid_grant` for a request with `describe=session` that had no refresh cookie. */
export const noSession = "There is no session; log in"
