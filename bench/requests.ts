import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { boundTo, publicUrl, withProof } from "../test/support/proofs.js"
import { issueTokens, pemPair, quick, spread, table, tokenCount } from "./common.js"
import { authOn, each, fresh, made, race } from "./contenders.js"

const policy = 'permit (principal, action == Action::"GET /me", resource) when { principal.roles.contains("member") };'

const callWith = (headers) => ({
  transport: "http",
  method: "GET",
  target: "/me",
  headers,
  remoteAddress: () => "127.0.0.1"
})

/** The whole decision on a request whose token is in the cache. */
export const requests = async () => {
  const { privateKey, publicKey } = pemPair("rsa", { modulusLength: 2048 })
  const folder = mkdtempSync(join(tmpdir(), "token-auth-bench-"))
  writeFileSync(join(folder, "all.cedar"), policy)
  const admitting = (options, headersFor) => async () =>
    Object.assign(each((await authOn({ format: "jwt", key: publicKey, ...options })).admit), {
      inputFor: (token) => callWith(headersFor(token))
    })
  const asBearer = (token) => ({ authorization: fresh(`Bearer ${token}`) })

  const rows = []
  for (const [name, claims, contender] of [
    ["Bearer", {}, admitting({}, asBearer)],
    ["Bearer, under one Cedar policy", {}, admitting({ cedar: { policiesPath: folder, hotReload: false } }, asBearer)],
    ["DPoP, with a new ES256 proof", boundTo(), admitting({ dpop: "required", publicUrl }, withProof)]
  ]) {
    const [tokens, kept] = [
      await issueTokens({ format: "jwt", key: privateKey }, tokenCount / 5, claims),
      await made({ contender })
    ]
    rows.push([name, spread((await race(tokens, quick ? 1 : 5, () => kept)).contender, 1)])
  }
  rmSync(folder, { recursive: true })
  return { tables: { requests: table(["Request", "µs"], rows) } }
}
