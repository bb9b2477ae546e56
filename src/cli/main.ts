#!/usr/bin/env node
import * as Effect from "effect/Effect"
import { run } from "./run.js"

process.exitCode = await Effect.runPromise(run(process.argv.slice(2)))
