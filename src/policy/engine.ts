import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"

/** One instance of Cedar's wasm. A throw skips Rust's clean-up and leaks its stack, so never use one that has thrown. */
export type Engine = typeof CedarWasm

/**
 * Gives the maker of private instances. The package makes its only instance when it is imported, and the app may be
 * using that. So its bindings are run anew for each, outside the module cache, where nothing keeps an old one alive.
 */
const load = async (): Promise<() => Engine> => {
  const [{ readFileSync }, { createRequire }, { dirname }, { compileFunction }] = await Promise.all([
    import("node:fs"),
    import("node:module"),
    import("node:path"),
    import("node:vm")
  ])
  // A CommonJS bundle has no import.meta. Bundlers don't follow `resolve`, so the package may be absent.
  const file = createRequire(import.meta.url ?? __filename).resolve("@cedar-policy/cedar-wasm/nodejs")
  const bindings = compileFunction(
    readFileSync(file, "utf8"),
    ["exports", "module", "require", "__dirname", "WebAssembly"],
    { filename: file }
  )
  // Compiled code holds no state, so all instances share it.
  let compiled: WebAssembly.Module | undefined
  const Module = new Proxy(WebAssembly.Module, {
    construct: (_, [code]) => (compiled ??= new WebAssembly.Module(code))
  })
  const wasm: unknown = Object.create(WebAssembly, { Module: { value: Module } })
  // The bindings read their 4 MB of wasm on each run, from a package that a deploy may have removed by then.
  const require = createRequire(file)
  let bytes: Uint8Array | undefined
  const fs = { readFileSync: (path: string) => (bytes ??= readFileSync(path)) }
  const requireOnce = (name: string): unknown => (/^(node:)?fs$/.test(name) ? fs : require(name))
  const make = (): Engine => {
    const module = { exports: {} }
    bindings(module.exports, module, requireOnce, dirname(file), wasm)
    return module.exports as Engine
  }
  // A broken installation should fail here, and not as a faulty policy.
  make()
  return make
}

let loaded: (() => Engine) | undefined

export const loadEngines = async (): Promise<() => Engine> => (loaded ??= await load())
