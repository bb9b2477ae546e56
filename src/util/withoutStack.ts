/** For an error that anyone can cause, and whose stack says nothing. Taking one costs more than checking a signature. */
export const withoutStack = <E>(make: () => E): E => {
  const limit = Error.stackTraceLimit
  // Where `Error` is frozen, an assignment would throw.
  Reflect.set(Error, "stackTraceLimit", 0)
  try {
    return make()
  } finally {
    Reflect.set(Error, "stackTraceLimit", limit)
  }
}
