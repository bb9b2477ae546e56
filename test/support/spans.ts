import { Effect, Layer, Tracer } from "effect"

/** A tracer that keeps its spans. */
export const recordSpans = () => {
  const spans = []
  const recording = Effect.map(Effect.tracer, (tracer) =>
    Layer.setTracer(
      Tracer.make({
        context: (f, fiber) => tracer.context(f, fiber),
        span: (...args) => {
          spans.push(tracer.span(...args))
          return spans.at(-1)
        }
      })
    )
  )
  return {
    spans,
    layer: Layer.unwrapEffect(recording),
    attributes: () => spans.map(({ attributes }) => [...attributes]).join()
  }
}
