import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { FileSystem } from "../compat/platform.js"
import { AuthConfigError } from "../model/errors.js"
import type { CedarSettings } from "../settings/cedarSettings.js"
import { type NamedPath, pathNotShown } from "../settings/values.js"
import { FileProblem, readText, toFileProblem } from "../support/files.js"
import { maxDocumentBytes } from "../util/limits.js"

export interface TextFile {
  readonly file: string
  readonly text: string
}

export interface PolicyFiles {
  readonly path: string
  readonly policies: ReadonlyArray<TextFile>
  readonly schema: TextFile | undefined
}

const about =
  (setting: string, { path, shown }: NamedPath) =>
  ({ problem, found }: FileProblem): AuthConfigError => {
    const file = found ? path : shown
    return new AuthConfigError({
      file,
      setting: `cedar.${setting}`,
      message: `${setting} leads to ${file ?? pathNotShown}, which ${problem}`
    })
  }

const read = (fs: FileSystem, setting: string, named: NamedPath): Effect.Effect<TextFile, AuthConfigError> =>
  Effect.mapBoth(readText(fs, named.path), {
    onSuccess: (text) => ({ file: named.path, text }),
    onFailure: about(setting, named)
  })

/** Subfolders count, so that no `forbid` is overlooked. Hidden entries don't: Kubernetes keeps second copies there. */
const cedarFiles = (fs: FileSystem, folder: string): Effect.Effect<ReadonlyArray<string>, FileProblem> =>
  Effect.mapBoth(fs.readDirectory(folder, { recursive: true }), {
    onSuccess: (names) =>
      names
        .filter((name) => /\.cedar$/i.test(name) && !/(^|[\\/])\./.test(name))
        .sort()
        .map((name) => join(folder, name)),
    onFailure: toFileProblem
  })

export const readPolicyFiles = (
  fs: FileSystem,
  { policiesPath, schemaPath }: CedarSettings
): Effect.Effect<PolicyFiles, AuthConfigError> =>
  Effect.gen(function* () {
    const { path } = policiesPath
    const fail = about("policies_path", policiesPath)
    const isFolder = yield* Effect.match(fs.stat(path), {
      onSuccess: ({ type }) => type === "Directory",
      onFailure: () => false
    })
    const policies: Array<TextFile> = []
    let bytes = 0
    for (const file of isFolder ? yield* Effect.mapError(cedarFiles(fs, path), fail) : [path]) {
      const policy = yield* read(fs, "policies_path", isFolder ? { path: file, shown: file } : policiesPath)
      bytes += Buffer.byteLength(policy.text)
      if (bytes > maxDocumentBytes)
        return yield* fail(new FileProblem({ problem: "holds more than the limit of 1 MiB of policies", found: true }))
      policies.push(policy)
    }
    return { path, policies, schema: schemaPath === undefined ? undefined : yield* read(fs, "schema_path", schemaPath) }
  })
