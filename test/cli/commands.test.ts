import { appendFileSync, chmodSync, mkdirSync, readFileSync, rmSync, statSync } from "node:fs"
import { describe, expect, inject, it, onTestFinished } from "vitest"
import { commandLine } from "../support/cli.js"
import { startRedis } from "../support/redis.js"
import { flipBit, jwt, localToken, pairOf, secret } from "../support/tokens.js"
import { folder } from "../support/world.js"

const cli = commandLine()

const project = (toml = '[token]\nkey_path = "k"', files = {}) => {
  const place = folder({ k: secret, "config.toml": toml, ...files })
  return { ...place, run: (line, options) => cli(place.path(), line.split(" "), options) }
}

it("check warns of what the resource's metadata lacks", async () => {
  const { status, stdout } = await project('[token]\nkey_path = "k"\nresource = "https://api.example"').run("check")
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/warning +settings .*authorization_servers.*Set audience/)
  ])
})

it("check fails on a misspelt table, and warns of one beside the right one", async () => {
  const toml = '[token]\nkey_path = "k"\n[tokn]\naudience = "a"\n[reddis]\nurl = "a"\n[ceder]\npolicies_path = "p"'
  const { status, stdout } = await project(toml).run("check")
  expect(stdout).toMatch(
    /warning +settings .*\[tokn\].*\nok .*\nfailed +redis .*\[reddis\].*\nfailed +policies .*\[ceder\]/
  )
  expect(status).toBe(3)
})

it.each([
  ["", ""],
  [" --purpose public", ""],
  [" --purpose public", " --key keys/paseto.key"],
  [" --format jwt", ""],
  [" --algorithm es384", " --key keys/jwt.key"],
  [" --algorithm EdDSA", ""],
  [" --algorithm HS512", ""]
])("keygen%s, then issue and inspect with the printed settings", async (flags, keyFlag) => {
  const { run, write, path } = project("")
  const made = await run(`keygen${flags}`)
  write("config.toml", made.stdout)
  const secretFile = path(/Keep (\S+)/.exec(made.stdout)[1])
  expect(statSync(secretFile).mode & 0o777).toBe(0o600)
  expect(made.stdout).not.toContain(readFileSync(secretFile, "utf8").trim().slice(-40))

  const { stdout: token } = await run(
    `issue --sub user:1 --role a --role b --claim org=acme --claim seats:=5${keyFlag}`
  )
  expect(await run("inspect --json", { input: token })).toMatchObject({
    status: 0,
    json: {
      accepted: true,
      revocationChecked: false,
      claims: { sub: "user:1", roles: ["a", "b"], custom: { org: "acme", seats: 5 } }
    }
  })
})

it.each(["--algorithm ES256", "--purpose public"])("keygen %s prints settings for a verifier too", async (flags) => {
  const { run, write, path } = project("")
  const { stdout } = await run(`keygen ${flags}`)
  write("config.toml", stdout)
  const { stdout: input } = await run("issue --sub user:1")
  rmSync(path(/Keep (\S+)/.exec(stdout)[1]))
  // The signer's own settings verify without the private key, as those of earlier releases did.
  for (const toml of [stdout, stdout.match(/(?<=^# {3}).*/gm).join("\n")]) {
    write("config.toml", toml)
    expect((await run("inspect", { input })).status).toBe(0)
  }
  expect(await run("issue --sub user:1")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/signing_key_path/)
  })
})

it("keygen prints a path that holds from a settings file in another folder", async () => {
  const { run, write, path } = project("")
  mkdirSync(path("conf"))
  write("conf/app.toml", "")
  write("conf/app.toml", (await run("keygen --config conf/app.toml")).stdout)
  expect((await run("issue --sub a --config conf/app.toml")).stdout).toMatch(/^v4\.local\./)
})

it("check tries the signing key, and only warns where a service that verifies has none", async () => {
  const { run, write, path } = project("")
  await run("keygen --algorithm ES256")
  write("config.toml", '[token]\nformat = "jwt"\npublic_key_path = "keys/jwt.pub"\nsigning_key_path = "keys/jwt.key"')
  const finding = async () => {
    const { status, stdout } = await run("check")
    return `${status} ${/.*signing .*/.exec(stdout)}`
  }
  expect(await finding()).toMatch(/^0 ok/)
  chmodSync(path("keys/jwt.key"), 0o644)
  expect(await finding()).toMatch(/^0 warning.*chmod 600/)
  write("keys/jwt.key", "damaged")
  expect(await finding()).toMatch(/^3 failed/)
  rmSync(path("keys/jwt.key"))
  expect(await finding()).toMatch(/^0 warning.*Only verifies/)
})

it("keygen never overwrites", async () => {
  const { run, path } = project("", { "a.pub": "mine" })
  expect(await run("keygen --out k")).toMatchObject({ status: 1, stderr: expect.stringMatching(/never overwritten/) })
  expect((await run("keygen --purpose public --out a.key")).status).toBe(1)
  expect([
    readFileSync(path("k")),
    readFileSync(path("a.pub"), "utf8"),
    statSync(path("a.key"), { throwIfNoEntry: false })
  ]).toEqual([secret, "mine", undefined])
})

it.each([
  [jwt({ aud: "other" }), /TokenInvalid \(audience\): its "aud" names none of \["api"\]/],
  [jwt({ exp: 60 }), /TokenExpired: it expired at 1970-01-01T00:01:00/],
  [jwt({ aud: "api", roles: 5 }), /its "roles" is missing, empty or of the wrong type/],
  [flipBit(jwt({ note: "\u009b2J" })), /no configured key verifies it/]
])("inspect says exactly why, and marks the payload as unverified (%#)", async (token, why) => {
  const { run } = project('[token]\nformat = "jwt"\nalgorithm = "HS256"\nkey_path = "k"\naudience = "api"')
  const { status, stdout } = await run("inspect", { input: `Authorization: Bearer ${token}\r\n` })
  expect([status, stdout]).toEqual([1, expect.stringMatching(why)])
  expect(stdout).toMatch(/^[\n -~]*UNVERIFIED[\n -~]*"sub": "user:1"[\n -~]*$/)
})

it.each([
  ["--help", 0, /keygen .*issue .*inspect .*revoke .*check .*Exit codes/s],
  ["revoke --help", 0, /--keep-for/],
  ["inspct", 2, /nearest is "inspect"/],
  ["issue", 2, /--sub is required/],
  ["issue --sub a --expires-in soon", 2, /must be a duration/],
  ["issue --sub a --claim exp=5", 2, /can't hold "exp"/],
  ["check --unknown", 2, /Unknown option/],
  ["keygen --algorithm none", 2, /must be one of/],
  ["inspect", 2, /Give a token/],
  ["revoke --jti a --sub b", 2, /only one of/],
  ["revoke --jti a", 3, /no shared store/],
  ["issue --sub a --config absent.toml", 3, /absent\.toml does not exist/],
  ["issue --sub a --config absent.toml --json", 3, /^\{"error":\{"_tag":"AuthConfigError"/]
])("%s exits with %i", async (line, status, text) => {
  const result = await project().run(line)
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(text)])
})

it("check reports on each part, and warns of a readable key", async () => {
  const { run, path } = project('[token]\nkey_path = "k"\n[cedar]\npolicies_path = "p.cedar"', {
    "p.cedar": "permit ("
  })
  chmodSync(path("k"), 0o644)
  const { status, json } = await run("check --json")
  expect([status, json.checks.map((found) => `${found.name} ${found.status}`)]).toEqual([
    3,
    ["settings ok", "keys warning", "redis ok", "policies failed"]
  ])
  expect(json.checks[1].message).toMatch(/chmod 600/)
})

it("check warns of REDIS_HOST without REDIS_URL", async () => {
  expect(await project().run("check", { env: { REDIS_HOST: "cache" } })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/warning +redis .*REDIS_HOST is not read/)
  })
})

describe.skipIf(!inject("hasRedis"))("with Redis", () => {
  const withRedis = async () => {
    const redis = await startRedis()
    onTestFinished(redis.stop)
    return {
      redis,
      ...project(`[token]\nkey_path = "k"\n[redis]\nurl = "${redis.url}"\non_error = "allow"\ntimeout = "20s"`)
    }
  }

  it("revoke takes a token, a jti or a subject, and inspect shows the reason", async () => {
    const { run, redis } = await withRedis()
    for (const [target, claims] of [
      [undefined, {}],
      ["--jti j", { jti: "j" }],
      ["--sub s --keep-for 1h", { sub: "s" }]
    ]) {
      const token = localToken(claims)
      expect((await run(`inspect ${token} --json`)).json).toMatchObject({ accepted: true, revocationChecked: true })
      expect((await run(`revoke ${target ?? token} --reason leaked`)).status).toBe(0)
      expect(await run(`inspect ${token}`)).toMatchObject({
        status: 1,
        stdout: expect.stringMatching(/TokenRevoked.*"leaked"/)
      })
    }
    expect((await run(`revoke ${flipBit(localToken({ jti: "x" }))}`)).status).toBe(1)
    expect(await redis.cli("DBSIZE")).toBe("3")
    const expired = (seconds) => localToken({ exp: new Date(Date.now() - seconds * 1000).toISOString() })
    expect((await run(`revoke ${expired(1)} --json`)).json.revoked).toBe("token")
    expect((await run(`revoke ${expired(60)} --json`)).json.revoked).toBe("nothing")
  })

  it("a refused password or permission fails check as a mistake in the settings, whatever on_error says", async () => {
    const { run, redis } = await withRedis()
    await redis.cli("ACL", "SETUSER", "app", "on", ">right", "~*", "+@all", "-pexpire")
    for (const [REDIS_PASSWORD, cause] of [
      ["wrong", /failed +redis .*refused the user name or password/],
      ["right", /failed +redis .*lacks a permission/]
    ]) {
      const { status, stdout } = await run("check", { env: { REDIS_USERNAME: "app", REDIS_PASSWORD } })
      expect([status, stdout]).toEqual([3, expect.stringMatching(cause)])
    }
  })

  it("an outage of Redis or of the provider exits with 4, whatever on_error says", async () => {
    const { run, redis } = await withRedis()
    expect(await run("check")).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/ok +redis +Reads and writes/)
    })
    const notAProvider = { env: { TOKEN_JWKS_URL: `http://127.0.0.1:${redis.port}/`, TOKEN_AUDIENCE: "a" } }
    expect(await run("check", notAProvider)).toMatchObject({
      status: 4,
      stdout: expect.stringMatching(/failed +keys .*gave no answer/)
    })
    await redis.kill()
    for (const line of ["check", "revoke --sub a", `inspect ${localToken()}`]) expect((await run(line)).status).toBe(4)
  })
})

it.each([
  ["UTF-8", (text) => text],
  ["UTF-16 with CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")]
])("--env-file reads a file in %s, and variables that are set win", async (_, saved) => {
  const { publicPem, privateKey } = pairOf("P-256")
  const variables = `TOKEN_FORMAT=jwt # a comment\nexport TOKEN_KEY="${publicPem}"\nTOKEN_AUDIENCE='file'\n`
  const { run } = project("", { ".env": saved(variables) })
  const line = `inspect ${jwt({ aud: "file" }, privateKey, "ES256")} --env-file .env`
  expect((await run(line)).stdout).toMatch(/^Accepted/)
  expect((await run(line, { env: { TOKEN_AUDIENCE: "set" } })).stdout).toMatch(/^Refused.*audience/)
})

it("a second keygen >> config.toml leaves the settings working, and says what to do", async () => {
  const { run, path } = project("")
  const keygen = async (flags) => {
    const result = await run(`keygen${flags}`)
    appendFileSync(path("config.toml"), result.stdout)
    return result
  }
  await keygen("")
  expect(await keygen("")).toMatchObject({ status: 1, stderr: expect.stringMatching(/never overwritten.*--out/) })
  expect(await keygen(" --algorithm ES256")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('# public_key_path = "./keys/jwt.pub"'),
    stderr: expect.stringMatching(/has a \[token\] table already.*in place of/)
  })
  expect((await run("issue --sub a")).stdout).toMatch(/^v4\.local\./)
})

it.skipIf(process.getBuiltinModule("node:sqlite"))(
  "without node:sqlite, [token.store] path says what to do",
  async () => {
    const { status, stdout } = await project('[token]\nkey_path = "k"\n[token.store]\npath = "auth.db"').run("check")
    expect([status, stdout]).toEqual([3, expect.stringMatching(/failed +store .*Use Node 22\.13 or later/)])
  }
)

it("keygen points to [token.store]", async () => {
  expect((await project("").run("keygen")).stdout).toMatch(/^# \[token\.store\]\n# path = /m)
})
