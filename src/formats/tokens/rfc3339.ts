const dateTime =
  /^(\d{4})-(\d\d)-(\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)(?:\.(\d{1,9}))?(?:Z|([+-])([01]\d|2[0-3]):([0-5]\d))$/i

/** Epoch milliseconds, rounded down. `Date.parse` would take other forms too, and the 30th of February. */
export const parseRfc3339 = (text: unknown): number | undefined => {
  const match = typeof text === "string" ? dateTime.exec(text) : null
  if (match === null) return undefined
  const [, year, month, day, hour, minute, second, fraction = "", sign, offsetHour = 0, offsetMinute = 0] = match
  const date = new Date(0)
  const midnight = date.setUTCFullYear(Number(year), Number(month) - 1, Number(day))
  if (date.getUTCMonth() !== Number(month) - 1) return undefined
  const offset = (sign === "-" ? -1 : 1) * (Number(offsetHour) * 60 + Number(offsetMinute))
  const seconds = (Number(hour) * 60 + Number(minute) - offset) * 60 + Number(second)
  return midnight + seconds * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3))
}
