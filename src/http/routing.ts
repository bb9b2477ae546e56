/** How a router may read a path, beyond what each one does. No middleware can see a router's settings. */
export interface Routing {
  /** It may take `;` for part of a segment, and not for the end of the path. */
  readonly mayKeepSemicolons: boolean
  /** It may compare static segments without decoding them. */
  readonly mayKeepEscapes: boolean
  /** A longer segment matches no parameter, and falls through to a wildcard route. */
  readonly longestParameter: number
}
