/** Two neighbours that have changed places count as one edit. */
const editDistance = (a: string, b: string): number => {
  let twoAbove: ReadonlyArray<number> = []
  let above = Array.from({ length: b.length + 1 }, (_, column) => column)
  for (let line = 1; line <= a.length; line++) {
    const row = [line]
    for (let column = 1; column <= b.length; column++) {
      const replace = (above[column - 1] ?? 0) + (a[line - 1] === b[column - 1] ? 0 : 1)
      const swapped = line > 1 && column > 1 && a[line - 1] === b[column - 2] && a[line - 2] === b[column - 1]
      const swap = swapped ? (twoAbove[column - 2] ?? 0) + 1 : replace
      row.push(Math.min(replace, swap, (above[column] ?? 0) + 1, (row[column - 1] ?? 0) + 1))
    }
    twoAbove = above
    above = row
  }
  return above[b.length] ?? 0
}

export interface Nearest {
  readonly name: string
  readonly edits: number
}

/** The known name that a misspelt one most resembles. A name that it abbreviates (`aud`) comes first. */
export const nearest = (misspelt: string, known: ReadonlyArray<string>): Nearest => {
  const word = misspelt.slice(0, 64).toLowerCase()
  const ranked = known.map((name) => {
    const edits = editDistance(word, name.toLowerCase())
    return { name, edits, rank: name.toLowerCase().startsWith(word) ? edits / 100 : edits }
  })
  return ranked.reduce((best, next) => (next.rank < best.rank ? next : best))
}
