import { createHash } from "node:crypto"

/** The same seed gives the same draws. */
export const randomFrom = (seed) => {
  let drawn = 0
  const next = () => createHash("sha256").update(`${seed} ${drawn++}`).digest().readUInt32BE() / 2 ** 32
  const between = (least, most) => least + Math.floor(next() * (most - least + 1))
  return {
    between,
    pick: (items) => items[between(0, items.length - 1)],
    shuffled: (items) =>
      items
        .map((item) => [next(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item)
  }
}
