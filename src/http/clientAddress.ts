import { BlockList, isIP } from "node:net"
import type { Headers } from "./origin.js"

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4")

/** Without a port, brackets, or the IPv6 wrapping that a dual-stack socket puts around an IPv4 address. */
const bare = (address: string): string =>
  address
    .trim()
    .replace(/^\[(.*)\](?::\d+)?$/, "$1")
    .replace(/^(?:::ffff:)?(\d+\.\d+\.\d+\.\d+)(?::\d+)?$/i, "$1")

export interface Subnet {
  readonly address: string
  readonly bits: number
}

/** Reads `10.0.0.1` or `10.0.0.0/8`. */
export const parseSubnet = (text: string): Subnet | undefined => {
  const [, address = "", bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const width = isIP(address) === 6 ? 128 : 32
  return isIP(address) === 0 || Number(bits ?? 0) > width ? undefined : { address, bits: Number(bits ?? width) }
}

/**
 * Builds the function that finds a client's address. Each proxy appends its own peer to `X-Forwarded-For`, so the
 * list is read from the right for as long as the hop that wrote the entry is trusted.
 */
export const compileClientAddress = (
  proxies: ReadonlyArray<Subnet>
): ((socketAddress: string | undefined, headers: Headers) => string | undefined) => {
  const trusted = new BlockList()
  for (const { address, bits } of proxies) trusted.addSubnet(address, bits, familyOf(address))
  return (socketAddress, headers) => {
    if (socketAddress === undefined) return undefined
    const hops = (headers["x-forwarded-for"] ?? headers["x-real-ip"])?.split(",") ?? []
    let address = bare(socketAddress)
    while (hops.length > 0 && isIP(address) !== 0 && trusted.check(address, familyOf(address))) {
      address = bare(hops.pop() ?? "")
    }
    return isIP(address) === 0 ? undefined : address
  }
}
