interface Node<A> {
  readonly byObject: WeakMap<object, Node<A>>
  readonly byText: Map<string, Node<A>>
  value?: A
}

const newNode = <A>(): Node<A> => ({ byObject: new WeakMap(), byText: new Map() })

export type MemoKey = object | string

/** Makes one value for each list of keys, and keeps it no longer than the objects among them. */
export const memoBy = <A>(make: () => A): ((keys: ReadonlyArray<MemoKey>) => A) => {
  const root = newNode<A>()
  return (keys) => {
    let node = root
    for (const key of keys) {
      const next = (typeof key === "string" ? node.byText.get(key) : node.byObject.get(key)) ?? newNode<A>()
      if (typeof key === "string") node.byText.set(key, next)
      else node.byObject.set(key, next)
      node = next
    }
    node.value ??= make()
    return node.value
  }
}
