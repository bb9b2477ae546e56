import { Claimants } from "./Claimants.js"
import { rivalOutOfReach, severalMasters } from "./failure.js"
import { connectionClosed, pause, type RedisCommand, type Replies, retryDelay } from "./link.js"
import { type MasterSource, masterDialler } from "./masterLink.js"
import type { ConnectionServices, Master, MasterLink } from "./Servers.js"
import { withoutReplaced } from "./succession.js"

const followMillis = 15_000
const contestedFollowMillis = 1000
/** After a connection has led to another server than the last, or first to one that has just started: is there a second? */
const secondLooks = 3
/** At once, when one of two is out of reach. Then the address is dialled each second. */
const looksForRival = 8

const isRead = ([name]: RedisCommand): boolean => name !== "eval"

const waitFor = async (work: Promise<void>, until: number): Promise<void> => {
  const over = new AbortController()
  await Promise.race([work, pause(until - performance.now(), over.signal)])
  over.abort()
}

/** Keeps a link to the master until the scope closes. */
export const keepMaster = (source: MasterSource, services: ConnectionServices): Master => {
  const { health, stop, timeout, verifyMaster } = services
  const open = masterDialler(source, services)
  let failure: unknown = connectionClosed
  let isServing = false
  let lastRunId: string | undefined
  /** Ends the keeper's present wait. */
  let wake = new AbortController()
  /** The attempt to connect that requests wait for. After one has failed they are refused at once. */
  let awaited: { readonly done: Promise<void>; readonly end: () => void } | undefined

  const expectLink = (): void => {
    let end = (): void => {}
    const done = new Promise<void>((resolve) => {
      end = resolve
    })
    awaited = { done, end }
  }

  const tellOfMove = (): void => {
    const runId = claimants.sole()?.runId
    if (runId === undefined || runId === lastRunId) return
    if (lastRunId !== undefined)
      health.tell(
        `Redis's master has moved or restarted, from the process ${lastRunId.slice(0, 8)} to ${runId.slice(0, 8)}`
      )
    lastRunId = runId
  }

  const tellOfMaster = (): void => {
    if (claimants.all.length > 1)
      health.warn(
        "Redis's address has led to a second server that claims to be the master. Until one is left, checks and revocations use both, and sessions get 503"
      )
    tellOfMove()
  }

  const claimants = new Claimants(services, (lost) => {
    if (!isServing) return
    if (lost === undefined || claimants.all.length > 0) {
      if (lost !== undefined) void seekRival()
      tellOfMaster()
    } else {
      failure = lost
      isServing = false
      expectLink()
    }
    wake.abort()
  })

  let looking: Promise<void> | undefined
  const followAddress = (): Promise<void> => {
    if (!source.mayMove || claimants.all[0]?.runId === undefined) return Promise.resolve()
    // Where no new connection can be had, the one that works stays.
    looking ??= open()
      .then(
        (found) => claimants.weigh(found),
        () => {}
      )
      .finally(() => {
        looking = undefined
      })
    return looking
  }

  let rivalSearch = Promise.resolve()
  const seekRival = (): Promise<void> => {
    rivalSearch = (async () => {
      for (let look = 0; look < looksForRival && claimants.isIncomplete(); look++) await followAddress()
    })()
    return rivalSearch
  }

  const sleep = (millis: number): Promise<void> => {
    wake = new AbortController()
    return stop.aborted ? Promise.resolve() : pause(millis, wake.signal)
  }
  stop.addEventListener("abort", () => wake.abort())

  const connect = async (): Promise<void> => {
    const found = await open()
    claimants.add(found)
    const isInDoubt = lastRunId === undefined ? found.isYoung : lastRunId !== found.runId
    for (let look = 0; isInDoubt && look < secondLooks; look++) await followAddress()
    await seekRival()
    if (claimants.all.length === 0) throw found.link.lost.reason
    isServing = true
    tellOfMaster()
    if (!claimants.isIncomplete()) health.worked()
  }

  /** Whether a request has found no link since the last attempt. */
  let isWanted = false
  const keep = async (attempted: () => void): Promise<void> => {
    for (let attempt = 1; !stop.aborted; attempt++) {
      await connect().catch((error) => {
        failure = error
        if (!stop.aborted) health.failed(error)
      })
      isWanted = false
      const ended = awaited
      awaited = undefined
      ended?.end()
      if (isServing) attempt = 1
      attempted()
      while (isServing && !stop.aborted) {
        const isContested = claimants.all.length > 1 || claimants.isIncomplete()
        await sleep(isContested ? contestedFollowMillis : followMillis)
        tellOfMove()
        if (!wake.signal.aborted) void followAddress()
        // Sessions ask neither meanwhile, so nothing else might notice that one has been demoted.
        if (claimants.all.length > 1) for (const one of claimants.all) one.run([]).catch(() => {})
      }
      await pause(retryDelay(attempt), stop)
      if (!verifyMaster && awaited === undefined) expectLink()
      while (!verifyMaster && !isWanted && !stop.aborted) await sleep(followMillis)
    }
  }

  const linksBy = async (until: number): Promise<ReadonlyArray<MasterLink>> => {
    isWanted = true
    if (!verifyMaster) wake.abort()
    if (isServing) await waitFor(rivalSearch, until)
    if (awaited !== undefined) await waitFor(awaited.done, until)
    if (!isServing) throw failure
    if (claimants.isIncomplete()) throw rivalOutOfReach
    return claimants.all
  }

  const runAt = async (
    commands: ReadonlyArray<RedisCommand>,
    mayBeSeveral: boolean
  ): Promise<ReadonlyArray<Replies>> => {
    // A little early, so that the log gets the cause and not only a timeout.
    const until = performance.now() + 0.9 * timeout
    for (let isRepeat = false; ; isRepeat = true) {
      for (const { link } of claimants.all) if (source.isOutdated?.(link)) link.retire()
      const all = isServing && !claimants.isIncomplete() ? claimants.all : await linksBy(until)
      if (all.length > 1 && !mayBeSeveral) throw severalMasters
      try {
        return withoutReplaced(
          await Promise.all(all.map(async (one) => [one, await one.run(commands, until)] as const))
        )
      } catch (error) {
        const mayHelp = all.some(({ link }) => link.lost.aborted) && performance.now() < until
        if (isRepeat || !mayHelp || !commands.every(isRead)) throw error
      }
    }
  }

  return {
    sharded: false,
    started: new Promise((resolve) => void keep(resolve)),
    run: async (_, commands) => (await runAt(commands, false))[0] as Replies,
    runAtAll: (_, commands) => runAt(commands, true),
    current: () => (isServing ? claimants.sole() : undefined),
    followAddress
  }
}
