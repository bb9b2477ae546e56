import { tracingTo } from "../effect/core.js"

/** A tracer that keeps its spans. */
export const recordSpans = () => {
  const spans = []
  const layer = tracingTo((span) => spans[spans.push(span) - 1])
  return {
    spans,
    layer,
    attributes: () => spans.map(({ attributes }) => [...attributes]).join()
  }
}
