// A developer's own REDIS_URL must never become the target of a test.
for (const name of Object.keys(process.env)) {
  if (/^(TOKEN_|REDIS|VALKEY_|CEDAR_)/.test(name) || name === "PORT") delete process.env[name]
}
