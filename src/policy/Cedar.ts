import * as Effect from "effect/Effect"
import { Service } from "../compat/runtime.js"
import type { Claims, CurrentClaims } from "../model/Claims.js"
import type { AccessDenied } from "../model/errors.js"

/** `{ type: "Document", id: "42" }` is `Document::"42"`. */
export interface EntityUid {
  readonly type: string
  readonly id: string
}

/** Cedar's JSON form. Numbers are whole, and `{ __entity: uid }` refers to an entity. */
export type CedarValue =
  | string
  | number
  | boolean
  | ReadonlyArray<CedarValue>
  | { readonly __entity: EntityUid }
  | { readonly [name: string]: CedarValue }

export interface Entity {
  readonly uid: EntityUid
  readonly attrs?: Readonly<Record<string, CedarValue>> | undefined
  readonly parents?: ReadonlyArray<EntityUid> | undefined
}

export interface AuthorizeRequest {
  /** `"edit"` is `Action::"edit"`. */
  readonly action: string | EntityUid
  readonly resource: EntityUid
  /** The resource's attributes, and whatever else the policies read. An entry for the principal adds to the token's. */
  readonly entities?: ReadonlyArray<Entity> | undefined
  /** Added to the request's own context, whose keys it can neither replace nor supply. */
  readonly context?: Readonly<Record<string, CedarValue>> | undefined
}

export interface CedarService {
  readonly authorize: (request: AuthorizeRequest) => Effect.Effect<void, AccessDenied, CurrentClaims>
}

/**
 * The policies, for a decision inside a handler. `TokenAuthLive` provides it; with Cedar off it denies everything.
 *
 * @example
 * ```ts
 * const mayEdit = (id: string) => Cedar.authorize({ action: "edit", resource: { type: "Document", id } })
 * ```
 */
export class Cedar extends Service<Cedar, CedarService>()("effect-token-auth/Cedar") {
  static readonly authorize = (request: AuthorizeRequest): Effect.Effect<void, AccessDenied, Cedar | CurrentClaims> =>
    Effect.flatMap(Cedar, (cedar) => cedar.authorize(request))
}

/**
 * The principal that a subject is in the policies, for use as a resource's owner.
 *
 * @example
 * ```ts
 * const attrs = { owner: { __entity: principalOf({ sub: "user:1" }) } }
 * ```
 */
export const principalOf = ({ sub }: Pick<Claims, "sub">): EntityUid => ({
  type: sub.startsWith("user:") ? "User" : sub.startsWith("client:") ? "Client" : "Principal",
  id: sub
})
