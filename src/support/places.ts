/** Where our own stores keep their entries, to follow "in". A store of the app's own has no place that we know. */
const places = new WeakMap<object, string>()

export const inMemory = "this process"

export const keptIn = <Store extends object>(place: string, store: Store): Store => {
  places.set(store, place)
  return store
}

export const placeOf = (store: object | undefined): string | undefined => store && places.get(store)
