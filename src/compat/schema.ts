// What `Claims` and the errors need of Schema and of the platform. Nothing here needs Node.

import * as HttpApiSchema from "@effect/platform/HttpApiSchema"
import * as Effect from "effect/Effect"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import type * as AST from "effect/SchemaAST"

export { symbol as respondable } from "@effect/platform/HttpServerRespondable"
export {
  empty,
  type HttpServerResponse,
  setHeaders,
  unsafeJson as jsonUnsafe
} from "@effect/platform/HttpServerResponse"

export const Literals = <const L extends readonly [string, ...Array<string>]>(literals: L): Schema.Literal<[...L]> =>
  Schema.Literal<[...L]>(...literals)

export const Union = <
  const Members extends readonly [Schema.Schema.All, Schema.Schema.All, ...Array<Schema.Schema.All>]
>(
  members: Members
): Schema.Union<[...Members]> => Schema.Union<[...Members]>(...members)

export const nonEmptyStringWhere = (holds: (text: string) => boolean): Schema.filter<typeof Schema.NonEmptyString> =>
  Schema.NonEmptyString.pipe(Schema.filter(holds, { jsonSchema: {} }))

/** An object that is taken as it is, and not copied. */
export const objectWhere = <A>(is: (value: unknown) => value is A): Schema.declare<A> =>
  Schema.declare(is, { jsonSchema: { type: "object" } })

export const withConstructorDefault = <A, I>(
  schema: Schema.Schema<A, I>,
  value: NoInfer<A>
): Schema.PropertySignature<":", A, never, ":", I, true> =>
  Schema.withConstructorDefault(Schema.propertySignature(schema), () => value)

export const httpError = <A>(status: number, description: string): Schema.Annotations.Schema<A> =>
  HttpApiSchema.annotations({ status, description })

/** For a class's constructor, whose fields have been validated already. */
export const validated = { disableValidation: true }

export const encodeJson = <A, I>(schema: Schema.Schema<A, I>, value: A): unknown => Schema.encodeSync(schema)(value)

export type { Schema as Decoder } from "effect/Schema"

/** The path of the first value that `jsonDecoder` refused. */
export const pathOfFailure = (error: ParseResult.ParseError): Effect.Effect<ReadonlyArray<unknown>> =>
  Effect.map(ParseResult.ArrayFormatter.formatError(error), (issues) => issues[0]?.path ?? [])

export const jsonDecoder = <A, I, R>(
  schema: Schema.Schema<A, I, R>
): ((json: unknown) => Effect.Effect<A, ParseResult.ParseError, R>) => Schema.decodeUnknown(schema)

/** A schema of any type, which needs `R` for decoding. */
export interface AnyDecoder<R> {
  readonly ast: AST.AST
  readonly Context: R
}

export const asDecoder = <R>(schema: AnyDecoder<R>): Schema.Schema<unknown, unknown, R> | undefined =>
  Schema.isSchema(schema) ? Schema.make(schema.ast) : undefined
