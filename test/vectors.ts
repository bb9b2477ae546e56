// Runs the published PASETO and PASERK test vectors: npm run test:vectors -- <folder>
import { ok, strictEqual, throws } from "node:assert"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { decodeKeys } from "../src/formats/keys/decodeKeys.js"
import { KeyProblem } from "../src/formats/keys/Key.js"
import { toPaserk } from "../src/formats/keys/paserk.js"
import { pasetoFormat } from "../src/formats/tokens/paseto.js"
import { loadNoble, loadSodium } from "../src/formats/tokens/primitives.js"
import { openWithKeys } from "../src/formats/tokens/TokenFormat.js"
import { TokenProblem } from "../src/formats/tokens/TokenProblem.js"

const [folder] = process.argv.slice(2)
if (folder === undefined) throw new Error("Give the folder that holds v4.json and the k4.*.json files")

const keyFrom = (material, algorithm, use = "verify", encoding = "auto") =>
  decodeKeys(Buffer.from(material), { algorithms: [algorithm], use, encoding, allowWeak: false })[0]

const token = async (vector, load) => {
  const algorithm = vector.key === undefined ? "v4.public" : "v4.local"
  const format = await pasetoFormat(algorithm, vector["implicit-assertion"], load)
  const envelope = format.read(vector.token)
  const result =
    envelope instanceof TokenProblem
      ? envelope
      : await openWithKeys(format, envelope, [keyFrom(vector.key ?? vector["public-key"], algorithm)])
  if (vector["expect-fail"]) ok(result instanceof TokenProblem)
  else strictEqual(Buffer.from(result).toString(), vector.payload)
}

const key = (algorithm, use) => (vector) => {
  const fromHex = () => keyFrom(vector.key, algorithm, use, "hex")
  const fromPaserk = () => keyFrom(vector.paserk, algorithm, use)
  if (vector["expect-fail"]) return throws(vector.paserk === null ? fromHex : fromPaserk, KeyProblem)
  strictEqual(toPaserk(fromHex().object), vector.paserk)
  ok(fromPaserk().object.equals(fromHex().object))
}

const id = (algorithm) => async (vector, load) => {
  const fromHex = () => keyFrom(vector.key, algorithm, "verify", "hex")
  if (vector["expect-fail"]) throws(fromHex, KeyProblem)
  else strictEqual((await pasetoFormat(algorithm, "", load)).derivedId(fromHex()), vector.paserk)
}

const suites = {
  v4: token,
  "k4.local": key("v4.local"),
  "k4.public": key("v4.public"),
  "k4.secret": key("v4.public", "sign"),
  "k4.lid": id("v4.local"),
  "k4.pid": id("v4.public")
}

for (const [name, load] of Object.entries({ libsodium: loadSodium, "@noble": loadNoble })) {
  let [passed, failed] = [0, 0]
  for (const [file, run] of Object.entries(suites)) {
    for (const vector of JSON.parse(readFileSync(join(folder, `${file}.json`), "utf8")).tests) {
      try {
        await run(vector, load)
        passed++
      } catch (error) {
        failed++
        console.error(`${vector.name}: ${error.message}`)
      }
    }
  }
  console.log(`${name}: ${passed} passed, ${failed} failed`)
  if (failed > 0 || passed === 0) process.exitCode = 1
}
