// Runs one section on the Effect that is installed beside this folder, and sends its result to main.ts.
import { http, scale } from "./http.js"
import { memory } from "./memory.js"
import { outages, staleness } from "./redis.js"
import { requests } from "./requests.js"
import { sessions } from "./sessions.js"
import { stores, sweeps } from "./stores.js"
import { verification } from "./verification.js"

const sections = { verification, requests, http, scale, staleness, outages, memory, sessions, stores, sweeps }

// Each server that a section starts is also ended at exit.
process.setMaxListeners(0)

const result = await sections[process.argv[2]]()
process.send(result, () => process.exit())
