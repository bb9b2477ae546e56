import type { Readable } from "node:stream"

/** The text of a web or Node request's body, or `undefined` as soon as it is longer than `limit` bytes. */
export const textWithin = async (source: unknown, limit: number): Promise<string | undefined> => {
  // The platform's own stream closes the socket when it is left early, and no answer could be sent.
  const body: AsyncIterable<Uint8Array> | ReadonlyArray<never> =
    source instanceof Request ? (source.body ?? []) : (source as Readable).iterator({ destroyOnReturn: false })
  const chunks: Array<Uint8Array> = []
  let size = 0
  for await (const chunk of body) {
    size += chunk.length
    if (size > limit) return undefined
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}
