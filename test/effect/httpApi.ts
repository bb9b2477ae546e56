// How the tests build an `HttpApi`.
import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as HttpApiEndpoint from "@effect/platform/HttpApiEndpoint"
import { Layer, Schema } from "./core.js"

export * as HttpApi from "@effect/platform/HttpApi"
export * as HttpApiClient from "@effect/platform/HttpApiClient"
export * as HttpApiError from "@effect/platform/HttpApiError"
export * as HttpApiGroup from "@effect/platform/HttpApiGroup"
export { addHttpApi as apiRoutes } from "@effect/platform/HttpLayerRouter"
export * as OpenApi from "@effect/platform/OpenApi"
export { HttpApiBuilder }

/** `GET /<name>`, which answers with text. */
export const endpoint = (name, error) => {
  const plain = HttpApiEndpoint.get(name, `/${name}`).addSuccess(Schema.String)
  return error === undefined ? plain : plain.addError(error)
}

/** A server that still needs the handlers, unless they are given here. */
export const serveApi = (api, middleware, beside = Layer.empty, handlers = Layer.empty) =>
  Layer.provide(HttpApiBuilder.serve(middleware), [Layer.provide(HttpApiBuilder.api(api), handlers), beside])

/** `POST` with a JSON body that has a `name`. */
export const posting = (name, path) =>
  HttpApiEndpoint.post(name, path)
    .setPayload(Schema.Struct({ name: Schema.String }))
    .addSuccess(Schema.String)
