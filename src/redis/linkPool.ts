import { type Link, pause } from "./link.js"
import { type Address, type ConnectionServices, type Dial, nameOf } from "./Servers.js"

/** A node that can't be reached is not dialled again for this long. */
const restMillis = 250

export interface LinkPool {
  readonly linkTo: (address: Address) => Promise<Link>
  readonly keepOnly: (addresses: ReadonlyArray<Address>) => void
}

/** One link to each node, opened when it is first needed. */
export const linkPool = (dial: Dial, { stop, examine }: ConnectionServices): LinkPool => {
  const links = new Map<string, Promise<Link>>()

  const open = async (address: Address): Promise<Link> => {
    const forget = (): void => void links.delete(nameOf(address))
    try {
      const link = await dial(address)
      await examine(link)
      link.lost.throwIfAborted()
      link.lost.addEventListener("abort", forget)
      return link
    } catch (error) {
      void pause(restMillis, stop).then(forget)
      throw error
    }
  }

  return {
    linkTo: (address) => {
      const link = links.get(nameOf(address)) ?? open(address)
      links.set(nameOf(address), link)
      return link
    },
    keepOnly: (addresses) => {
      const wanted = new Set(addresses.map(nameOf))
      for (const [name, link] of links) if (!wanted.has(name)) link.then(({ retire }) => retire()).catch(() => {})
    }
  }
}
