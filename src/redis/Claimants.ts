import { randomUUID } from "node:crypto"
import { pause } from "./link.js"
import type { ConnectionServices, MasterLink } from "./Servers.js"
import { isBesideRestarted } from "./succession.js"

/** Sentinel takes about ten seconds to demote an old master that has come back. */
export const settleMillis = 20_000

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
 */
export class Claimants {
  private readonly ledToAt = new Map<MasterLink, number>()
  /** Those whose links live, the longest known first. */
  all: ReadonlyArray<MasterLink> = []

  constructor(
    private readonly services: ConnectionServices,
    /** With the reason, when a link is lost. One that is left for another on purpose is not lost. */
    private readonly onChange: (lost?: unknown) => void
  ) {}

  add(found: MasterLink): void {
    const now = performance.now()
    if (this.all.length === 1) this.ledToAt.set(this.all[0] as MasterLink, now)
    this.ledToAt.set(found, now)
    const drop = (): void => {
      const wasHeld = this.ledToAt.delete(found)
      this.all = [...this.ledToAt.keys()]
      this.onChange(wasHeld || this.all.length === 0 ? found.link.lost.reason : undefined)
    }
    this.all = [...this.ledToAt.keys()]
    if (found.link.lost.aborted) drop()
    else {
      found.link.lost.addEventListener("abort", drop)
      this.onChange()
    }
  }

  /** Takes a new link to wherever the address leads now. */
  async weigh(found: MasterLink): Promise<void> {
    const known = this.all.find(({ runId }) => runId === found.runId)
    const [held] = this.all
    if (known !== undefined || held === undefined) {
      found.link.retire()
      if (known !== undefined) this.ledToAt.set(known, performance.now())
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
