export type JsRuntime = "node" | "bun" | "deno" | "workerd"

// The others all give a version of Node too.
export const jsRuntime = (): JsRuntime => {
  const { navigator } = globalThis as { navigator?: { userAgent?: string } }
  if (navigator?.userAgent === "Cloudflare-Workers") return "workerd"
  return process.versions.bun ? "bun" : process.versions.deno ? "deno" : "node"
}
