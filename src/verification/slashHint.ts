const withoutSlash = (name: string): string => name.replace(/\/$/, "")

/**
 * A clause for a refusal, if a claim misses a setting only by a final slash, and otherwise "". What it quotes is the
 * setting's own text, with or without that slash.
 */
export const slashHint = (found: ReadonlyArray<unknown>, wanted: ReadonlyArray<unknown>, setting: string): string => {
  const isNear = (name: unknown): boolean =>
    typeof name === "string" &&
    wanted.some((one) => typeof one === "string" && one !== name && withoutSlash(one) === withoutSlash(name))
  const near = found.find(isNear)
  return near === undefined
    ? ""
    : `; only a final slash differs, and it counts, so write ${JSON.stringify(near)} in ${setting}`
}
