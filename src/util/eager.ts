/** A value that is usually there at once. Waiting for it all the same would cost more than working it out. */
export type Eager<A> = A | Promise<A>

/** Goes on with the value: at once, unless it has to be waited for. */
export const andThen = <A, B>(value: Eager<A>, next: (value: A) => Eager<B>): Eager<B> =>
  value instanceof Promise ? value.then(next) : next(value)

/** The first result that is not `undefined`, trying one item after another. */
export const firstOf = <Item, A>(
  items: ReadonlyArray<Item>,
  attempt: (item: Item) => Eager<A | undefined>,
  from = 0
): Eager<A | undefined> => {
  for (let index = from; index < items.length; index++) {
    const result = attempt(items[index] as Item)
    if (result instanceof Promise) return result.then((found) => found ?? firstOf(items, attempt, index + 1))
    if (result !== undefined) return result
  }
  return undefined
}
