/** Calls `notice` whenever the property is read, from now on. A second call for the same property changes nothing. */
export const onRead = <A extends object>(object: A, name: keyof A, notice: () => void): void => {
  if (Object.getOwnPropertyDescriptor(object, name)?.get !== undefined) return
  const value = object[name]
  Object.defineProperty(object, name, {
    get: () => {
      notice()
      return value
    },
    enumerable: true,
    configurable: true
  })
}
