import { once } from "node:events"
import { connect, createServer } from "node:net"

/**
 * Passes bytes to the port that is its `target` when a connection begins.
 * Replies wait, with nothing closed, while the relay is `cut` or their link is `holding`.
 */
export const startRelay = async (target, port = 0) => {
  const links = []
  const server = createServer((near) => {
    const far = connect(relay.target, "127.0.0.1")
    const link = { sent: "", holding: false, held: [], near, far }
    link.release = () => {
      link.holding = false
      for (const chunk of link.held.splice(0)) near.write(chunk)
    }
    near.setNoDelay().on("data", (chunk) => {
      link.sent += chunk
      far.write(chunk)
    })
    far.setNoDelay().on("data", (chunk) => (link.holding || relay.cut ? link.held.push(chunk) : near.write(chunk)))
    near.on("error", () => {}).on("close", () => far.destroy())
    far.on("error", () => {}).on("close", () => near.destroy())
    links.push(link)
  }).listen(port, "127.0.0.1")
  await once(server, "listening")
  const relay = {
    links,
    target,
    cut: false,
    port: server.address().port,
    url: `redis://127.0.0.1:${server.address().port}`,
    stop: async () => {
      for (const { near } of links) near.destroy()
      server.close()
    }
  }
  return relay
}
