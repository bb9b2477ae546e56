import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { buildShared } from "../compat/layers.js"

/** The router that an `HttpApi` is served on. */
export const apiRouter = Effect.map(buildShared(HttpApiBuilder.Router.Live), Context.get(HttpApiBuilder.Router))
