import ts from "typescript"
import { root } from "./process.js"

/** A program of the project's source and these further files, which exist only in memory. */
export const compile = (files, moreRoots = []) => {
  const { config } = ts.readConfigFile(`${root}tsconfig.json`, ts.sys.readFile)
  const options = { ...ts.parseJsonConfigFileContent(config, ts.sys, root).options, noUnusedLocals: false }
  const texts = new Map(Object.entries(files).map(([name, text]) => [root + name, text]))
  const host = Object.assign(ts.createCompilerHost(options), {
    fileExists: (path) => texts.has(path) || ts.sys.fileExists(path),
    readFile: (path) => texts.get(path) ?? ts.sys.readFile(path)
  })
  const program = ts.createProgram([...texts.keys(), ...moreRoots], options, host)
  const errors = [...texts.keys()].flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)))
  return { program, errors: ts.formatDiagnostics(errors, host) }
}
