import { fork } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { join, relative } from "node:path"
import { root } from "./process.js"

/** TypeScript's server, as an editor talks to it. Paths are relative to `folder`. */
export const startTsserver = (folder = root) => {
  const child = fork(
    `${root}node_modules/typescript/lib/tsserver.js`,
    ["--useNodeIpc", "--disableAutomaticTypingAcquisition", "--suppressDiagnosticEvents"],
    { execArgv: ["--max-old-space-size=4096"] }
  )
  const waiting = new Map()
  child.on("message", (message) => waiting.get(message.request_seq)?.(message))
  let seq = 0
  const request = async (command, file, more) => {
    child.send({ seq: ++seq, type: "request", command, arguments: { file: join(folder, file), ...more } })
    const { success, message, body } = await new Promise((resolve) => waiting.set(seq, resolve))
    if (!success) throw new Error(`${command} in ${file}: ${message}`)
    return body
  }

  /** Just inside the end of the last `text` in a file. */
  const placeOf = (file, text) => {
    const whole = readFileSync(join(folder, file), "utf8")
    const lines = whole.slice(0, whole.lastIndexOf(text) + text.length).split("\n")
    return { line: lines.length, offset: lines.at(-1).length }
  }

  return {
    /** With `fileContent`, as if that had been typed and not saved. */
    open: (file, fileContent) => request("open", file, { fileContent }),
    projectOf: async (file) => relative(folder, (await request("projectInfo", file)).configFileName),
    errorsIn: async (file) =>
      [
        ...(
          await request("compilerOptionsDiagnostics-full", file, {
            projectFileName: (await request("projectInfo", file)).configFileName
          })
        ).map(({ message }) => message),
        ...(await request("syntacticDiagnosticsSync", file)).map(({ text }) => text),
        ...(await request("semanticDiagnosticsSync", file)).map(({ text }) => text)
      ].map((text) => `${file}: ${text}`),
    definitionOf: async (file, text) =>
      relative(folder, (await request("definition", file, placeOf(file, text)))[0].file),
    completionsAt: async (file, text) => (await request("completionInfo", file, placeOf(file, text))).entries,
    stop: () => {
      child.kill()
      return once(child, "exit")
    }
  }
}
