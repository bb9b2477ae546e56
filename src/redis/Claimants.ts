import { randomUUID } from "node:crypto"
import { pause } from "./link.js"
import { isReplica } from "./masterLink.js"
import type { ConnectionServices, MasterLink } from "./Servers.js"
import { hasReplaced, isBesideRestarted } from "./succession.js"

/** Sentinel takes about ten seconds to demote an old master that has come back. */
const settleMillis = 20_000

/** For a promoted server against one that has just restarted: that is a failover whose sentinels are slow, and hardly a move. */
const longSettleMillis = 600_000

const probeMillis = 50

/** Whether `other` gets what is written at `one`, as the proxies of one database do, and masters that follow each other. */
const follows = async (other: MasterLink, one: MasterLink, { prefix, stop }: ConnectionServices): Promise<boolean> => {
  const key = `${prefix}once:probe:${randomUUID()}`
  await one.run([["set", key, "1", "PX", 10_000]])
  for (let look = 0; look < 3; look++) {
    if ((await other.run([["get", key]]))[0] === "1") return true
    await pause(probeMillis, stop)
  }
  return false
}

/**
 * The servers that one address has led to, and that still say they are the master. A second one may be where the address
 * has moved, or an old master that a proxy has taken back. Only time tells: the wrong one is demoted, or is led to no more.
 *
 * Until then checks read both, revocations and proofs are written to both, and sessions get 503. Nothing waits for a server
 * that counts as replaced. After a real move from a once-promoted server to a new one, the new one wrongly counts as that,
 * so if its connection breaks, the old one is believed for up to 15 seconds.
 */
export class Claimants {
  private readonly ledToAt = new Map<MasterLink, number>()
  /** The one that had the address to itself, until the address leads to it again. After a move it never does. */
  private leftBehind: MasterLink | undefined
  /** Those whose links broke while they had a rival, by process. They have not been demoted, for all that we know. */
  private readonly missing = new Map<string | undefined, { readonly server: MasterLink; readonly until: number }>()
  /** Those whose links live, the longest known first. */
  all: ReadonlyArray<MasterLink> = []

  constructor(
    private readonly services: ConnectionServices,
    /** With the reason, when a link is lost. One that is left for another on purpose is not lost. */
    private readonly onChange: (lost?: unknown) => void
  ) {}

  /** Whether a server is out of reach that may be the true master, so that the others can't be believed. */
  isIncomplete(): boolean {
    if (this.missing.size === 0) return false
    for (const [runId, { until }] of this.missing) if (performance.now() > until) this.missing.delete(runId)
    return [...this.missing.values()].some(({ server }) => !this.all.some((one) => hasReplaced(one, server)))
  }

  /** The one that may be believed alone, if there is one. */
  sole(): MasterLink | undefined {
    return this.all.length === 1 && !this.isIncomplete() ? this.all[0] : undefined
  }

  add(found: MasterLink): void {
    const now = performance.now()
    const [held, rival] = this.all
    if (held !== undefined && rival === undefined) {
      this.ledToAt.set(held, now)
      this.leftBehind = this.missing.size === 0 && !hasReplaced(held, found) ? held : undefined
    }
    this.missing.delete(found.runId)
    this.ledToAt.set(found, now)
    this.all = [...this.ledToAt.keys()]
    if (found.link.lost.aborted) this.drop(found)
    else {
      found.link.lost.addEventListener("abort", () => this.drop(found))
      this.onChange()
    }
  }

  private drop(server: MasterLink): void {
    const { reason } = server.link.lost
    const wasHeld = this.ledToAt.delete(server)
    this.all = [...this.ledToAt.keys()]
    const hadRival = this.all.length > 0 || this.isIncomplete()
    if (wasHeld && hadRival && reason !== isReplica && server !== this.leftBehind)
      this.missing.set(server.runId, { server, until: performance.now() + settleMillis })
    this.onChange(wasHeld || this.all.length === 0 ? reason : undefined)
  }

  /** Takes a new link to wherever the address leads now. */
  async weigh(found: MasterLink): Promise<void> {
    const known = this.all.find(({ runId }) => runId === found.runId)
    const [held] = this.all
    if (known !== undefined || held === undefined) {
      found.link.retire()
      if (known !== undefined) this.ledToAt.set(known, performance.now())
      if (known === this.leftBehind) this.leftBehind = undefined
    } else {
      const hasAll = this.all.length === 1 && (await follows(found, held, this.services).catch(() => false))
      if (this.all.length === 0) return found.link.retire()
      if (hasAll) this.ledToAt.delete(held)
      this.add(found)
      if (hasAll) held.link.retire()
    }
    for (const [one, time] of this.ledToAt) {
      const isLikelier = this.all.some((other) => isBesideRestarted(one, other))
      if (this.all.length > 1 && performance.now() - time > (isLikelier ? longSettleMillis : settleMillis)) {
        this.ledToAt.delete(one)
        one.link.retire()
      }
    }
  }
}
