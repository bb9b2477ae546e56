// From JavaScript's values to those of a column, and back.

import { hash } from "node:crypto"

/**
 * The key of an id's row: an id may hold a NUL, or be longer than an index takes. With 128 bits nobody can find a
 * second id for another's row, and the index of a million rows fits in SQLite's cache.
 */
export const digestOf = (id: string): string => hash("sha256", id).slice(0, 32)

/** Postgres can't store a NUL, so that is written as the sign for it, and a zero. */
export const toColumn = (text: string): string => text.replace(/[\0␀]/g, (found) => (found === "␀" ? "␀␀" : "␀0"))

export const fromColumn = (text: string): string => text.replace(/␀[0␀]/g, (found) => (found === "␀␀" ? "␀" : "\0"))

/** The `expires_at` of a row that never expires. Postgres has no infinite integer. */
export const forEver = Number.MAX_SAFE_INTEGER

export const lifetimeColumn = (millis: number): string => String(Math.min(Math.ceil(millis), forEver))
