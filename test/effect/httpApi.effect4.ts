// How the tests build an `HttpApi`.

import * as HttpRouter from "effect/http/HttpRouter"
import * as HttpApiBuilder from "effect/http-api/HttpApiBuilder"
import * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint"
import { Layer, Schema } from "./core.js"

export * as HttpApi from "effect/http-api/HttpApi"
export * as HttpApiClient from "effect/http-api/HttpApiClient"
export * as HttpApiError from "effect/http-api/HttpApiError"
export * as HttpApiGroup from "effect/http-api/HttpApiGroup"
export * as OpenApi from "effect/http-api/OpenApi"
export { HttpApiBuilder }

export const apiRoutes = HttpApiBuilder.layer

/** `GET /<name>`, which answers with text. */
export const endpoint = (name, error) => HttpApiEndpoint.get(name, `/${name}`, { success: Schema.String, error })

/** A server that still needs the handlers, unless they are given here. */
export const serveApi = (api, middleware, beside = Layer.empty, handlers = Layer.empty) =>
  HttpRouter.serve(Layer.merge(Layer.provide(apiRoutes(api), handlers), beside), {
    middleware,
    disableLogger: true,
    disableListenLog: true
  })

/** `POST` with a JSON body that has a `name`. */
export const posting = (name, path) =>
  HttpApiEndpoint.post(name, path, { payload: Schema.Struct({ name: Schema.String }), success: Schema.String })
