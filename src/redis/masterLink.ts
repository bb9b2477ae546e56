import { fatalCommandsAt } from "./fatalCommands.js"
import { accepted, connectionClosed, type Link, pause } from "./link.js"
import type { ConnectionServices, MasterLink } from "./Servers.js"
import { identityOf, isForbidden, noIdentity, type Role, roleQuestionFor, unasked } from "./serverInfo.js"

/** How to reach the one master. */
export interface MasterSource {
  readonly dial: () => Promise<Link>
  /** Where `dial` gives a connection of the app's: one of our own, on which to try what might close it. */
  readonly dialSpare?: () => Promise<Link>
  /** Whether `dial` may come to lead elsewhere with no word from anyone, as a DNS name or a proxy may. */
  readonly mayMove: boolean
  /** Whether the settings that the link was dialled with have changed under it. */
  readonly isOutdated?: (link: Link) => boolean
  /** Why a server that calls itself master can't be believed about what was sent at that time. */
  readonly doubt?: (role: Role, sentAt: number) => Error | undefined
}

export const isReplica = new Error("READONLY")

const askAgainMillis = 50
/** A doubt that lasts longer is no hiccup of ours. */
const longestDoubt = 1000

const refusesAsReplica = (reply: unknown): boolean => reply instanceof Error && /\bREADONLY\b/.test(reply.message)

const verified = async (
  link: Link,
  { doubt }: MasterSource,
  services: ConnectionServices,
  fatal: ReadonlySet<string>
): Promise<MasterLink> => {
  const { health, examine, verifyMaster } = services
  let question = verifyMaster ? await roleQuestionFor(link, health, fatal) : unasked

  // A server that is demoted closes no connection, and goes on answering reads. So each round trip asks, last. Only
  // the question is ever asked again: a server that is the master now was so for the replies before.
  const run: MasterLink["run"] = async (commands, until = 0) => {
    const sentAt = performance.now()
    let asked = question
    let giveUpAt: number | undefined
    const replies = await link.run([...commands, ...asked.commands])
    for (let answer = replies[commands.length]; ; [answer] = await link.run(asked.commands)) {
      if (isForbidden(answer)) {
        // The user's rights have been cut since the link was made.
        if (question === asked) question = await roleQuestionFor(link, health, fatal)
        if (question === asked) throw answer
      } else {
        const role = asked.read(accepted(answer))
        if (!role?.isMaster || replies.some(refusesAsReplica)) {
          link.close(isReplica)
          throw isReplica
        }
        const unsettled = doubt?.(role, sentAt)
        if (unsettled === undefined) return replies
        giveUpAt ??= Math.min(until, performance.now() + longestDoubt)
        if (performance.now() + askAgainMillis > giveUpAt) throw unsettled
        await pause(askAgainMillis, link.lost)
      }
      asked = question
    }
  }

  const hasInfo = verifyMaster && !fatal.has("info")
  const [identity] = await Promise.all([hasInfo ? identityOf(link) : noIdentity, hasInfo && examine(link), run([])])
  return { ...identity, link, run }
}

const noCommands: ReadonlySet<string> = new Set()

/** Gives the function that opens a link to the master, which it asks only what does not make it hang up. */
export const masterDialler = (source: MasterSource, services: ConnectionServices): (() => Promise<MasterLink>) => {
  const { dial, dialSpare } = source
  const { verifyMaster, prefix } = services
  let triedOnSpare: ReadonlySet<string> | undefined

  const verify = (link: Link, fatal: ReadonlySet<string>): Promise<MasterLink> =>
    verified(link, source, services, fatal).catch((error) => {
      link.close(connectionClosed)
      throw error
    })

  return async () => {
    const link = await dial()
    if (verifyMaster && dialSpare !== undefined)
      triedOnSpare ??= await fatalCommandsAt(dialSpare, prefix).catch(() => undefined)
    try {
      return await verify(link, triedOnSpare ?? noCommands)
    } catch (error) {
      const wasHungUpOn = error === connectionClosed || (error as { readonly code?: unknown })?.code === "ECONNRESET"
      const fatal =
        wasHungUpOn && verifyMaster && dialSpare === undefined ? await fatalCommandsAt(dial, prefix) : noCommands
      if (fatal.size === 0) throw error
      return verify(await dial(), fatal)
    }
  }
}
