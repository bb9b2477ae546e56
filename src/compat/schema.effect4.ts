// What `Claims` and the errors need of Schema and of the platform. Nothing here needs Node.

import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaIssue from "effect/SchemaIssue"

export { symbol as respondable } from "effect/http/HttpServerRespondable"
export { empty, type HttpServerResponse, jsonUnsafe, setHeaders } from "effect/http/HttpServerResponse"
export { Literals, Union } from "effect/Schema"

export const nonEmptyStringWhere = (holds: (text: string) => boolean): Schema.String =>
  Schema.NonEmptyString.check(Schema.makeFilter(holds))

/** An object that is taken as it is, and not copied. */
export const objectWhere = <A>(is: (value: unknown) => value is A): Schema.declare<A> =>
  Schema.declare(is, { toCodecJson: () => undefined })

export const withConstructorDefault = <S extends Schema.Top & Schema.WithoutConstructorDefault>(
  schema: S,
  value: S["~type.make.in"]
): Schema.withConstructorDefault<S> => Schema.withConstructorDefault<S>(Effect.succeed(value))(schema)

export const httpError = (
  httpApiStatus: number,
  description: string
): { readonly httpApiStatus: number; readonly description: string } => ({ httpApiStatus, description })

/** For a class's constructor, whose fields have been validated already. */
export const validated = { disableChecks: true }

const formatIssue = SchemaIssue.makeFormatterStandardSchemaV1()

/** Encoding leaves a `DateTime` as it is. The JSON codec would not, but writes `null` for what is `undefined`. */
export const encodeJson = <A>(schema: Schema.Codec<A, unknown>, value: A): unknown =>
  JSON.parse(JSON.stringify(Schema.encodeSync(schema)(value)))

export type Decoder<A, I, R> = Schema.Codec<A, I, R, unknown>

/** The path of the first value that `jsonDecoder` refused. */
export const pathOfFailure = ({ issue }: Schema.SchemaError): Effect.Effect<ReadonlyArray<unknown>> =>
  Effect.sync(() => formatIssue(issue).issues[0]?.path ?? [])

/** A payload is JSON, so `Schema.DateTimeUtc` and the like are read from their JSON forms. */
export const jsonDecoder = <A, I, R>(
  schema: Decoder<A, I, R>
): ((json: unknown) => Effect.Effect<A, Schema.SchemaError, R>) =>
  Schema.decodeUnknownEffect(Schema.toCodecJson(schema))

/** A schema of any type, which needs `R` for decoding. */
export type AnyDecoder<R> = Decoder<unknown, unknown, R>

export const asDecoder = <R>(schema: AnyDecoder<R>): Decoder<unknown, unknown, R> | undefined =>
  Schema.isSchema(schema) ? schema : undefined
