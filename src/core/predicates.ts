export type Predicate = (value: unknown) => boolean

export const isString: Predicate = (value) => typeof value === "string"

export const isUndefined: Predicate = (value) => value === undefined

export const anyOf =
  (members: ReadonlyArray<Predicate>): Predicate =>
  (value) =>
    members.some((is) => is(value))

export const listOf =
  (is: Predicate): Predicate =>
  (value) =>
    Array.isArray(value) && value.every((item) => is(item))

/** Gives the value itself if each field passes, or else the name of the first that does not. */
export const fieldValidator =
  <A>(
    fields: ReadonlyArray<readonly [name: string, is: Predicate]>
  ): ((value: Readonly<Record<string, unknown>>) => A | string) =>
  (value) =>
    fields.find(([name, is]) => !is(value[name]))?.[0] ?? (value as A)
