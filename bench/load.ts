import { once } from "node:events"
import { connect } from "node:net"

export const requestFor = (token) =>
  Buffer.from(`GET /api/me HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${token}\r\n\r\n`)

/** A kept-alive connection with one request in flight. It is far lighter than an HTTP client, and so than any server here. */
export const openConnection = async (port) => {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true })
  await once(socket, "connect")
  let [text, answered] = ["", undefined]
  socket.on("data", (chunk) => {
    text += chunk.toString("latin1")
    const bodyStart = text.indexOf("\r\n\r\n") + 4
    const length = /content-length: (\d+)/i.exec(text)?.[1]
    if (
      bodyStart === 3 ||
      (length === undefined ? !text.endsWith("\r\n0\r\n\r\n") : text.length < bodyStart + Number(length))
    )
      return
    const status = Number(text.slice(9, 12))
    text = ""
    answered(status)
  })
  return {
    close: () => socket.destroy(),
    send: (request) =>
      new Promise((resolve) => {
        answered = resolve
        socket.write(request)
      })
  }
}

const connections = 64

/** Connections to one server, which stay open from one `load` to the next. */
export const openLoad = async (port) => {
  const all = await Promise.all(Array.from({ length: connections }, () => openConnection(port)))
  return {
    close: () => {
      for (const { close } of all) close()
    },
    /** Sends the requests round and round while `going(count)` holds, and gives the rate a second. */
    load: async (requests, going, onAnswer) => {
      const start = performance.now()
      let count = 0
      await Promise.all(
        all.map(async ({ send }) => {
          while (going(count)) {
            const sentAt = performance.now()
            onAnswer(await send(requests[count++ % requests.length]), performance.now() - sentAt)
          }
        })
      )
      return (count * 1000) / (performance.now() - start)
    }
  }
}
