import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { AuthConfigError, KeyLoadError } from "../model/errors.js"
import { type FetchProblem, showUrl } from "../remote/download.js"
import { type FetchKeySet, type KeySetAddress, keySetFetcher } from "../remote/fetchKeySet.js"
import type { BackOff } from "../remote/freshness.js"
import { showOrigin } from "../settings/Entry.js"
import type { KeyLocation } from "../settings/issuerSettings.js"

type Remote = Extract<KeyLocation, { _tag: "Remote" }>

/** A failed load after which the provider wants a pause. */
export class ProviderBusy extends KeyLoadError {
  constructor(
    source: string,
    message: string,
    readonly backOff: BackOff
  ) {
    super({ source, message })
  }
}

const toError = ({ origin, address }: Remote, problem: FetchProblem): KeyLoadError | AuthConfigError => {
  const { message, permanent, backOff } = problem
  if (permanent) {
    return new AuthConfigError({
      file: origin.file,
      setting: origin.name,
      message: `${showOrigin(origin)} can't be used: ${message}`
    })
  }
  const source = showUrl(address.url)
  return backOff === undefined ? new KeyLoadError({ source, message }) : new ProviderBusy(source, message, backOff)
}

/** Loads key sets from providers, with one fetcher for each address. */
export const providerLoader = () => {
  const fetchers = new WeakMap<KeySetAddress, FetchKeySet>()
  return (location: Remote) =>
    Effect.gen(function* () {
      const { address } = location
      const fetchKeySet = fetchers.get(address) ?? keySetFetcher(address)
      fetchers.set(address, fetchKeySet)
      const now = yield* Clock.currentTimeMillis
      const { body, freshFor, discoveryOutage } = yield* Effect.tryPromise({
        try: (signal) => fetchKeySet(now, signal),
        catch: (problem) => toError(location, problem as FetchProblem)
      })
      if (discoveryOutage !== undefined)
        yield* Effect.logWarning(
          `effect-token-auth: discovery failed: ${discoveryOutage}. The last jwks_uri serves meanwhile`
        )
      return { source: showUrl(address.url), material: body, freshFor }
    })
}
