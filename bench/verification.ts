import { createPublicKey, randomBytes } from "node:crypto"
import { Effect, Layer } from "effect"
import { KeyLoader, TokenVerifier } from "effect-token-auth"
import { createVerifier } from "fast-jwt"
import { importSPKI, jwtVerify } from "jose"
import { LocalDecrypt, LocalProtocol, PublicProtocol } from "paseto"
import { ImportPublicKeyFactory, VerifyFactory } from "paseto/v4/public"
import * as pasetoTs from "paseto-ts/v4"
import { loadSodium } from "../dist/core/tokens/primitives.js"
import { decrypt } from "../dist/core/tokens/v4Local.js"
import { common, issueTokens, median, open, pemPair, quick, ratios, spread, table, tokenCount } from "./common.js"

// A contender is made anew for each round, and is then a function that verifies a list of tokens one after another.

const inTurn = (verify) => async (tokens) => {
  for (const token of tokens) await verify(token)
}

const synchronously = (verify) => (tokens) => {
  for (const token of tokens) verify(token)
}

const ours = (options) => async () => {
  const { verify } = await open(
    TokenVerifier,
    Layer.provide(TokenVerifier.layer({ ...common, ...options, reloadInterval: 0 }), KeyLoader.layer())
  )
  return (tokens) => Effect.runPromise(Effect.forEach(tokens, verify, { discard: true }))
}

const jwtCase = async (algorithm, signing, verifying) => {
  const options = { format: "jwt", algorithm }
  const key =
    algorithm === "HS256"
      ? await crypto.subtle.importKey("raw", verifying, { name: "HMAC", hash: "SHA-256" }, false, ["verify"])
      : await importSPKI(verifying, algorithm)
  const fastJwt = (cache) => () =>
    synchronously(
      createVerifier({
        key: verifying,
        algorithms: [algorithm],
        allowedIss: common.issuer,
        allowedAud: common.audience,
        cache
      })
    )
  return {
    name: algorithm,
    tokens: await issueTokens({ ...options, key: signing }),
    first: {
      ours: ours({ ...options, key: verifying }),
      jose: () => inTurn((token) => jwtVerify(token, key, { ...common, algorithms: [algorithm] })),
      "fast-jwt": fastJwt(false)
    },
    repeat: { ours: ours({ ...options, key: verifying }), "fast-jwt": fastJwt(tokenCount) }
  }
}

const localCase = async () => {
  const [secret, sodium] = [randomBytes(32), await loadSodium()]
  const paseto = new LocalProtocol(
    LocalDecrypt({
      version: 4,
      run: async (_, body, footer, implicit) => decrypt(sodium, { secret, footer, implicit }, body)
    })
  )
  const paserk = `k4.local.${secret.toString("base64url")}`
  return {
    name: "v4.local",
    tokens: await issueTokens({ key: secret }),
    first: {
      ours: ours({ key: secret }),
      paseto: () => inTurn((token) => paseto.Decrypt({}, token, common)),
      "paseto-ts": () => synchronously((token) => pasetoTs.decrypt(paserk, token))
    },
    repeat: { ours: ours({ key: secret }) }
  }
}

const publicCase = async () => {
  const { privateKey, publicKey } = pemPair("ed25519")
  const paseto = new PublicProtocol(VerifyFactory, ImportPublicKeyFactory)
  const key = await paseto.ImportPublicKey(`k4.public.${createPublicKey(publicKey).export({ format: "jwk" }).x}`)
  const contender = ours({ purpose: "public", key: publicKey })
  return {
    name: "v4.public",
    tokens: await issueTokens({ purpose: "public", key: privateKey }),
    first: { ours: contender, paseto: () => inTurn((token) => paseto.Verify(key, token, common)) },
    repeat: { ours: contender }
  }
}

/** As off a socket: a string that no map has hashed before. */
const fresh = (tokens) => tokens.map((token) => Buffer.from(token, "latin1").toString("latin1"))

/** Microseconds for each token, by contender and round. Contenders take turns every 500 tokens. */
const race = async (tokens, rounds, prepare) => {
  const results = {}
  for (let round = -1; round < rounds; round++) {
    const entries = await prepare()
    const millis = new Map(entries.map(([name]) => [name, 0]))
    for (let from = 0; from < tokens.length; from += 500) {
      for (const [name, run] of entries.reverse()) {
        const slice = fresh(tokens.slice(from, from + 500))
        const start = performance.now()
        await run(slice)
        millis.set(name, millis.get(name) + performance.now() - start)
      }
    }
    // The round before the first warms the code up, and fills the caches.
    if (round >= 0)
      for (const [name, total] of millis) results[name] = [...(results[name] ?? []), (total * 1000) / tokens.length]
  }
  return results
}

const made = (contenders) => Promise.all(Object.entries(contenders).map(async ([name, make]) => [name, await make()]))

export const verification = async () => {
  const [rsa, ec, secret] = [
    pemPair("rsa", { modulusLength: 2048 }),
    pemPair("ec", { namedCurve: "P-256" }),
    randomBytes(32)
  ]
  const cases = [
    await jwtCase("HS256", secret, secret),
    await jwtCase("RS256", rsa.privateKey, rsa.publicKey),
    await jwtCase("ES256", ec.privateKey, ec.publicKey),
    await localCase(),
    await publicCase()
  ]
  const [repeats, firsts, bars] = [[], [], []]
  for (const { name, tokens, first, repeat } of cases) {
    const kept = await made(repeat)
    const again = await race(tokens, quick ? 1 : 21, () => kept)
    const peer = again["fast-jwt"]
    repeats.push([
      name,
      spread(again.ours, 2),
      peer ? spread(peer, 2) : "no peer caches",
      peer ? spread(ratios(peer, again.ours), 1, "×") : ""
    ])
    bars.push(
      { label: `${name}, this library`, value: median(again.ours), ours: true },
      ...(peer ? [{ label: `${name}, fast-jwt`, value: median(peer) }] : [])
    )

    const { ours: own, ...peers } = await race(tokens, quick ? 1 : 3, () => made(first))
    for (const [peerName, times] of Object.entries(peers))
      firsts.push([name, spread(own, 0), peerName, spread(times, 0), spread(ratios(own, times), 2, "×")])
  }
  return {
    tables: {
      repeat: table(["Token", "This library, µs", "fast-jwt with its cache, µs", "Our rate ÷ theirs"], repeats),
      first: table(["Token", "This library, µs", "Peer", "Peer, µs", "Our cost ÷ theirs"], firsts)
    },
    chart: { title: "A repeated token, µs (less is better)", digits: 2, bars }
  }
}
