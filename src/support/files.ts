import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { FileSystem, nodeFileSystem, type PlatformError, reasonOf } from "../compat/platform.js"
import { catchError } from "../compat/runtime.js"
import { maxDocumentBytes } from "../util/limits.js"
import { decodeText } from "../util/text.js"

/** The app's `FileSystem`, or Node's, so that layers made from code ask for none. */
export const fileSystem: Effect.Effect<FileSystem> = Effect.flatMap(
  Effect.serviceOption(FileSystem),
  Option.match({ onSome: Effect.succeed, onNone: () => Effect.provide(FileSystem, nodeFileSystem) })
)

/** Whether the app's `FileSystem` is a stand-in that has no files at all, while the disk has this one. */
const isHiddenOnDisk = (fs: FileSystem, path: string): Effect.Effect<boolean> =>
  Effect.gen(function* () {
    const disk = yield* Effect.provide(FileSystem, nodeFileSystem)
    const has = (files: FileSystem, name: string): Effect.Effect<boolean> =>
      Effect.map(Effect.option(files.stat(name)), Option.isSome)
    return !(yield* has(fs, ".")) && (yield* has(disk, path))
  })

/** `problem` completes a sentence that starts with the file's name. */
export class FileProblem extends Data.TaggedError("FileProblem")<{
  readonly problem: string
  readonly missing?: boolean
  /** Something is there, so its path is no pasted secret. */
  readonly found?: boolean
  /** It is missing only from the app's `FileSystem`. */
  readonly hidden?: boolean
}> {}

// The platform's own message repeats the path, and a path setting may hold a key that was pasted there.
export const toFileProblem = (error: PlatformError): FileProblem => {
  const reason = reasonOf(error)
  if (reason === "NotFound") return new FileProblem({ problem: "does not exist", missing: true })
  return new FileProblem({
    problem: reason === "PermissionDenied" ? "may not be read by this user" : `can't be read (${reason})`
  })
}

const tooLarge = Effect.suspend(() => new FileProblem({ problem: "is larger than the limit of 1 MiB", found: true }))

const hidden = Effect.suspend(
  () =>
    new FileProblem({
      problem:
        "is on the disk, but not in the empty FileSystem that this layer was given, such as the one among HttpServer's stand-in services; provide NodeFileSystem.layer to it",
      missing: true,
      hidden: true
    })
)

/** A regular file of at most 1 MiB. A device or a pipe might never end. */
export const readBytes = (fs: FileSystem, path: string): Effect.Effect<Uint8Array, FileProblem> =>
  Effect.gen(function* () {
    const info = Option.getOrUndefined(yield* Effect.option(fs.stat(path)))
    if (info !== undefined && info.type !== "File") {
      return yield* new FileProblem({
        problem: info.type === "Directory" ? "is a folder, not a file" : "is not a regular file",
        found: true
      })
    }
    if (info !== undefined && info.size > maxDocumentBytes) return yield* tooLarge
    const bytes = yield* catchError(Effect.mapError(fs.readFile(path), toFileProblem), (problem) =>
      Effect.flatMap(isHiddenOnDisk(fs, path), (isHidden) => (problem.missing && isHidden ? hidden : problem))
    )
    return bytes.length > maxDocumentBytes ? yield* tooLarge : bytes
  })

export const readText = (fs: FileSystem, path: string): Effect.Effect<string, FileProblem> =>
  Effect.flatMap(readBytes(fs, path), (bytes) => {
    const text = decodeText(bytes)
    return text === undefined
      ? new FileProblem({ problem: "is not text; save it as UTF-8", found: true })
      : Effect.succeed(text)
  })
