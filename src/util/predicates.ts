export type Predicate = (value: unknown) => boolean

export const isString: Predicate = (value) => typeof value === "string"

export const isUndefined: Predicate = (value) => value === undefined

const either =
  (first: Predicate, second: Predicate): Predicate =>
  (value) =>
    first(value) || second(value)

/** `undefined` is tried first: a member that goes through the parser builds an issue in order to say no. */
export const anyOf = (members: ReadonlyArray<Predicate>): Predicate => {
  const isOther = members.filter((is) => is !== isUndefined).reduce(either)
  return members.includes(isUndefined) ? (value) => value === undefined || isOther(value) : isOther
}

/** `every` is several times slower on a frozen array. */
export const listOf =
  (is: Predicate): Predicate =>
  (value) => {
    if (!Array.isArray(value)) return false
    for (let index = 0; index < value.length; index++) if (!is(value[index])) return false
    return true
  }

/** Gives the value itself if each field passes, or else the name of the first that does not. */
export const fieldValidator =
  <A>(
    fields: ReadonlyArray<readonly [name: string, is: Predicate]>
  ): ((value: Readonly<Record<string, unknown>>) => A | string) =>
  (value) =>
    fields.find(([name, is]) => !is(value[name]))?.[0] ?? (value as A)
