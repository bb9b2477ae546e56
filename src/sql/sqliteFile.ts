import { closeSync, mkdirSync, openSync, statSync } from "node:fs"
import { dirname } from "node:path"
import { setImmediate as nextTurn } from "node:timers/promises"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { AuthConfigError } from "../model/errors.js"
import { type NamedPath, pathNotShown } from "../settings/values.js"
import type { Driver, Row, Value } from "./Driver.js"
import { describeFailure, knownMistake } from "./failure.js"

/** As much of `node:sqlite` as we use. Node 20's types lack it. */
interface Database {
  readonly exec: (text: string) => void
  readonly prepare: (text: string) => Prepared
  readonly close: () => void
}

interface Prepared {
  readonly all: (...values: ReadonlyArray<Value>) => ReadonlyArray<Row>
}

type Sqlite = { readonly DatabaseSync: new (path: string) => Database }

const setting = "token.store.path"

/** Asked for by name, so that no bundler looks for it. */
const sqlite: Effect.Effect<Sqlite, AuthConfigError> = Effect.suspend(() => {
  const found = process.getBuiltinModule?.("node:sqlite") as Sqlite | undefined
  return found === undefined
    ? new AuthConfigError({
        setting,
        message:
          "[token.store] path needs node:sqlite, which this runtime lacks. Use Node 22.13 or later, or set url to a Postgres database in its place"
      })
    : Effect.succeed(found)
})

const pragmas = [
  // No read waits for a write.
  "journal_mode = WAL",
  // An acknowledged write outlasts a power cut.
  "synchronous = FULL",
  // The event loop waits for each checkpoint, so they are kept small.
  "wal_autocheckpoint = 200",
  // In KiB.
  "cache_size = -65536"
]
  .map((pragma) => `PRAGMA ${pragma};`)
  .join("")

/** Whoever can write the file can log in as anyone. SQLite gives its side files the same mode. */
const createPrivately = (path: string): void => {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 })
  if (identityOf(path) === undefined) closeSync(openSync(path, "a", 0o600))
}

const identityOf = (path: string): bigint | undefined => statSync(path, { bigint: true, throwIfNoEntry: false })?.ino

const moved = knownMistake(
  "it, or its -wal or -shm file, has been removed or replaced, so others don't see what this process does; restart it"
)

const driverOn = (database: Database, { path, shown }: NamedPath): Driver => {
  const prepared = new Map<string, Prepared>()
  // Processes that hold different side files each see their own writes alone.
  const presentFiles = (): string => ["", "-wal", "-shm"].map((ending) => identityOf(path + ending)).join()
  let openFiles: string | undefined

  const configure = (): void => {
    if (openFiles !== undefined) return
    // The read opens the side files.
    database.exec(`${pragmas} SELECT 1 FROM sqlite_master`)
    openFiles = presentFiles()
  }

  // SQLite would wait for another process's lock with the event loop stopped. It fails at once, and is tried again.
  database.exec("PRAGMA busy_timeout = 0")
  try {
    configure()
  } catch (error) {
    if (describeFailure(error).kind !== "conflict") throw error
  }

  return {
    dialect: "sqlite",
    name: "The store's file",
    place: shown === undefined ? "the store's file" : `the file ${shown}`,
    run: async ({ text, values, writes }) => {
      // Each waits for the disk, so requests are served in between.
      if (writes) await nextTurn()
      configure()
      if (presentFiles() !== openFiles) throw moved
      if (!prepared.has(text)) prepared.set(text, database.prepare(text))
      return (prepared.get(text) as Prepared).all(...values)
    }
  }
}

const cannotOpen =
  ({ shown }: NamedPath) =>
  (error: unknown): AuthConfigError => {
    const { syscall, code } = error as NodeJS.ErrnoException
    const problem = syscall === undefined ? describeFailure(error).cause : `it can't be made (${code})`
    return new AuthConfigError({
      file: shown,
      setting,
      message: `[token.store] path names ${shown ?? pathNotShown}, and ${problem}`
    })
  }

/** A file of our own, which is made if it is missing. One that can't be used stops start-up. */
export const openFile = (file: NamedPath): Effect.Effect<Driver, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const { DatabaseSync } = yield* sqlite
    const open = (): Database => {
      createPrivately(file.path)
      return new DatabaseSync(file.path)
    }
    const database = yield* Effect.acquireRelease(Effect.try({ try: open, catch: cannotOpen(file) }), (opened) =>
      Effect.sync(() => opened.close())
    )
    return yield* Effect.try({ try: () => driverOn(database, file), catch: cannotOpen(file) })
  })
