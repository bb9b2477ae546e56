import { createPublicKey, randomBytes } from "node:crypto"
import { Effect } from "effect"
import { createVerifier } from "fast-jwt"
import { importSPKI, jwtVerify } from "jose"
import { LocalDecrypt, LocalProtocol, PublicProtocol } from "paseto"
import { ImportPublicKeyFactory, VerifyFactory } from "paseto/v4/public"
import * as pasetoTs from "paseto-ts/v4"
import { loadSodium } from "../dist/formats/tokens/primitives.js"
import { decrypt } from "../dist/formats/tokens/v4Local.js"
import { common, issueTokens, median, pemPair, quick, ratios, spread, table, tokenCount } from "./common.js"
import { authOn, each, fresh, inTurn, made, race, synchronously } from "./contenders.js"

const ours = (options) => async () => each((await authOn(options)).authenticate)

/** The same tokens with another signature, each of which must be refused. */
const forged = (options) => async () => {
  const { authenticate } = await authOn(options)
  return Object.assign(
    each((token) => Effect.flip(authenticate(token))),
    {
      inputFor: (token) => fresh(`${token.slice(0, -9)}${token.at(-9) === "A" ? "B" : "A"}${token.slice(-8)}`)
    }
  )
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
      forged: forged({ ...options, key: verifying }),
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
      forged: forged({ key: secret }),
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
    first: {
      ours: contender,
      forged: forged({ purpose: "public", key: publicKey }),
      paseto: () => inTurn((token) => paseto.Verify(key, token, common))
    },
    repeat: { ours: contender }
  }
}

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
  const [repeats, firsts, refusals, bars] = [[], [], [], []]
  for (const { name, tokens, first, repeat } of cases) {
    const kept = await made(repeat)
    const again = await race(tokens, quick ? 1 : 15, () => kept)
    const peer = again["fast-jwt"]
    repeats.push([
      name,
      spread(again.ours, 2),
      peer ? spread(peer, 2) : "no peer caches",
      peer ? spread(ratios(again.ours, peer), 2, "×") : ""
    ])
    bars.push(
      { label: `${name}, this library`, value: median(again.ours), ours: true },
      ...(peer ? [{ label: `${name}, fast-jwt`, value: median(peer) }] : [])
    )

    const { ours: own, forged: refused, ...peers } = await race(tokens.slice(0, 1000), quick ? 1 : 5, () => made(first))
    refusals.push([name, spread(refused, 1), spread(ratios(refused, own), 2, "×")])
    for (const [peerName, times] of Object.entries(peers))
      firsts.push([name, spread(own, 1), peerName, spread(times, 1), spread(ratios(own, times), 2, "×")])
  }
  return {
    tables: {
      repeat: table(["Token", "This library, µs", "fast-jwt with its cache, µs", "Our cost ÷ theirs"], repeats),
      first: table(["Token", "This library, µs", "Peer", "Peer, µs", "Our cost ÷ theirs"], firsts),
      forged: table(["Forged token", "Its refusal, µs", "÷ a first sight"], refusals)
    },
    chart: { title: "A repeated token, µs (less is better)", digits: 2, bars }
  }
}
