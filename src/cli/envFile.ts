import { parseEnv } from "node:util"
import * as Effect from "effect/Effect"
import { AuthConfigError } from "../model/errors.js"
import { fileSystem, readText } from "../support/files.js"

/** Adds the file's variables to the environment, where those that are set win, as under `node --env-file`. */
export const loadEnvFile = (path: string): Effect.Effect<void, AuthConfigError> =>
  Effect.mapBoth(
    Effect.flatMap(fileSystem, (fs) => readText(fs, path)),
    {
      onSuccess: (text) => {
        for (const [name, value] of Object.entries(parseEnv(text.replaceAll("\r\n", "\n")))) process.env[name] ??= value
      },
      onFailure: ({ problem }) =>
        new AuthConfigError({ setting: "--env-file", message: `--env-file names a file that ${problem}` })
    }
  )
