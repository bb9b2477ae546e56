import { writeFile } from "node:fs/promises"
import { KeyLoader, PathMatcher, RevocationMemory, TokenAuth, TokenVerifier } from "effect-token-auth"
import { expect } from "vitest"
import { realSleep } from "../../src/support/background.js"
import { Effect, Fiber, FileSystem, interruptsItsFiber, Layer, NodeFileSystem, testClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { keyProvider } from "../support/provider.js"
import { authLayer, hs256, jwt, newPair } from "../support/tokens.js"
import { captureLogs, eventually, folder, outcome, service, startupError } from "../support/world.js"

const faults = {
  dies: [() => Effect.die(new SyntaxError("hunter2 is not JSON")), /failed unexpectedly \(SyntaxError\)/],
  throws: [() => JSON.parse("hunter2"), /failed unexpectedly \(SyntaxError\)/],
  "fails with no message": [() => Effect.fail(undefined), /failed unexpectedly/],
  "returns no list": [() => Effect.void, /failed unexpectedly \(TypeError\)/],
  "ends as interrupted": [() => Effect.interrupt, /was interrupted/],
  "interrupts its fiber": [() => interruptsItsFiber, /was interrupted/]
}

const hangs = [() => Effect.never, () => Effect.uninterruptible(Effect.never)]
const tooLate = /gave no answer within 10 s/

const [first, second] = [newPair("P-256"), newPair("P-256")]
const tokenOf = ({ privateKey }) => jwt({ aud: "api" }, privateKey, "ES256")
const keysOf = ({ jwk }) => Effect.succeed([{ source: "vault", material: JSON.stringify({ keys: [jwk] }) }])

const authOn = (loader, options) =>
  TokenAuth.layerFromServicesWith({}).pipe(
    Layer.provide(TokenVerifier.layer({ format: "jwt", audience: "api", reloadInterval: 20, ...options })),
    Layer.provide([PathMatcher.layer({}), RevocationMemory, loader])
  )

/** Gives each answer in turn, and the last from then on. */
const scripted = (remote, ...answers) =>
  Layer.succeed(KeyLoader, {
    isRemote: () => remote,
    load: () => (answers.length > 1 ? answers.shift() : answers[0])()
  })

const accepts = (auth, pair) => Effect.map(outcome(auth.authenticate(tokenOf(pair))), (found) => found === "ok")

const rotatesAfter = (remote, fault, message) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const auth = yield* service(
      TokenAuth,
      authOn(
        scripted(
          remote,
          () => keysOf(first),
          fault,
          () => keysOf(second)
        )
      )
    )
    yield* eventually(accepts(auth, second), 20)
    expect(yield* accepts(auth, first)).toBe(false)
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(message)])
    expect(logs.matching(/hunter2/)).toEqual([])
  }).pipe(logs.provide)
}

const stopsStartUp = (fault, message) =>
  Effect.map(startupError(authOn(scripted(false, fault))), (error) => {
    expect([error._tag, error.message]).toEqual(["KeyLoadError", expect.stringMatching(message)])
  })

const startsWithoutKeys = (fault, message) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const auth = yield* service(TokenAuth, authOn(scripted(true, fault, () => keysOf(first))))
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(message)])
    yield* eventually(accepts(auth, first), 20)
  }).pipe(logs.provide)
}

const everywhere = (fault, message) => [
  stopsStartUp(fault, message),
  startsWithoutKeys(fault, message),
  rotatesAfter(false, fault, message),
  rotatesAfter(true, fault, message)
]

it.live.each(Object.keys(faults))("a KeyLoader that %s is reported, and rotation goes on", (name) =>
  Effect.all(everywhere(...faults[name]), { concurrency: "unbounded" })
)

/** Node's files, until `hang` is set. Then one read never ends. */
const stallingFiles = Effect.map(Effect.provide(FileSystem.FileSystem, NodeFileSystem.layer), (real) => {
  const files = { hang: false }
  const readFile = (path) =>
    Effect.suspend(() => {
      const read = files.hang ? Effect.never : real.readFile(path)
      files.hang = false
      return read
    })
  return Object.assign(files, { layer: Layer.succeed(FileSystem.FileSystem, { ...real, readFile }) })
})

const policiesReloadAfterAHang = (path) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const files = yield* stallingFiles
    const options = { ...hs256, reloadInterval: 0, cedar: { policiesPath: path, hotReloadIntervalSecs: 1 } }
    const layer = Layer.provide(authLayer(options), files.layer)
    yield* Layer.build(layer)
    files.hang = true
    yield* eventually(() => !files.hang)
    yield* Effect.promise(() => writeFile(path, "forbid(principal, action, resource);"))
    yield* eventually(() => logs.matching(/reloaded the policies/).length > 0, 20)
    expect(logs.matching(/^WARN.*last good policies/)).toEqual([expect.stringMatching(tooLate)])
  }).pipe(logs.provide)
}

const policiesStopStartUp = (path) =>
  Effect.gen(function* () {
    const files = Object.assign(yield* stallingFiles, { hang: true })
    const error = yield* startupError(
      Layer.provide(authLayer({ ...hs256, cedar: { policiesPath: path } }), files.layer)
    )
    expect([error._tag, error.message]).toEqual(["AuthConfigError", expect.stringMatching(tooLate)])
  })

const outlastsTheLimit = (layerFor) =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([])
    provider.answer = (response) => setTimeout(() => response.end(JSON.stringify({ keys: [first.jwk] })), 10_500)
    const logs = captureLogs()
    yield* logs.provide(Layer.build(layerFor({ jwksUrl: provider.jwksUrl, jwksTimeout: "30 seconds" })))
    expect(logs.matching(/^WARN/)).toEqual([])
  })

// Each of these waits out the real limit, so they all wait together.
it.live("what hangs is given up after 10 s, or after a longer jwks_timeout", () => {
  const policy = () => folder({ "a.cedar": "permit(principal, action, resource);" }).path("a.cedar")
  const slowVault = scripted(true, () => Effect.andThen(realSleep(10_500), keysOf(first)))
  return Effect.all(
    [
      ...hangs.flatMap((fault) => everywhere(fault, tooLate)),
      Effect.provide(stopsStartUp(hangs[0], tooLate), testClock),
      policiesReloadAfterAHang(policy()),
      policiesStopStartUp(policy()),
      outlastsTheLimit((options) => authLayer({ ...options, audience: "api" })),
      outlastsTheLimit((options) => authOn(KeyLoader.layer(options), { reloadInterval: "1 hour" })),
      outlastsTheLimit(({ jwksTimeout }) => authOn(slowVault, { jwksTimeout, reloadInterval: "1 hour" }))
    ],
    { concurrency: "unbounded" }
  ).pipe(Effect.forkDetach, Effect.flatMap(Fiber.join), Effect.timeout("25 seconds"))
})
