const units: ReadonlyArray<readonly [RegExp, number]> = [
  [/^(ms|millis?|milliseconds?)$/, 1],
  [/^(|s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000]
]

/** Milliseconds for `500ms`, `15m` or `30 seconds`. A bare number is seconds. */
export const parseDuration = (text: string): number | undefined => {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) *([a-z]*)$/.exec(text.trim().toLowerCase()) ?? []
  const scale = units.find(([names]) => names.test(unit))?.[1]
  return amount === undefined || scale === undefined ? undefined : Number(amount) * scale
}
