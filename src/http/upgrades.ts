// Node takes its own listeners off a socket that asks for an upgrade, and `NodeHttpServer` adds none until the
// handshake is done. So a reset is an unhandled `error`, which ends the process, and nothing closes a refused socket.

import { subscribe, unsubscribe } from "node:diagnostics_channel"
import type { EventEmitter } from "node:events"
import type { IncomingMessage } from "node:http"
import type { Duplex } from "node:stream"
import { hideOfferedToken } from "./subprotocol.js"

/** Node sets both: the server that accepted the socket, and the HTTP response that is being written to it. */
type ServerSocket = Duplex & { readonly server?: EventEmitter | null; readonly _httpMessage?: unknown }

// The socket is destroyed by then, and its `close` interrupts the request.
const ignoreError = (): void => {}

const protectSocket = (socket: ServerSocket): void => {
  if (socket.listeners("error").includes(ignoreError)) return
  socket.on("error", ignoreError)
  // An upgraded socket has no HTTP response, and closes by its own protocol.
  socket.once("finish", () => socket._httpMessage && socket.destroy())
}

/** How many layers take tokens as protocols. */
let hiding = 0

const onUpgrade = (request: IncomingMessage, socket: ServerSocket): void => {
  if (hiding > 0) hideOfferedToken(request)
  protectSocket(socket)
  // It was pipelined behind a request that still holds the socket, so it can't be answered.
  if (socket._httpMessage) socket.destroy()
}

/** Without a listener, Node treats an upgrade as an ordinary request. So ours is never the only one. */
const protectServer = (server: ServerSocket["server"]): void => {
  if (!server || server.listenerCount("upgrade") === 0 || server.listeners("upgrade").includes(onUpgrade)) return
  const leaveIfAlone = (): void => {
    if (server.listeners("upgrade").some((listener) => listener !== onUpgrade)) return
    server.off("removeListener", leaveIfAlone).off("upgrade", onUpgrade)
  }
  server.prependListener("upgrade", onUpgrade).on("removeListener", leaveIfAlone)
}

/**
 * Protects each server of this process from its next connection on, until the result is called. No middleware could:
 * an upgrade to an unknown route meets none, and the platform does not give out its server.
 */
export const protectUpgrades = (hidesTokens: boolean): (() => void) => {
  hiding += Number(hidesTokens)
  const onConnection = (message: unknown): void => protectServer((message as { socket: ServerSocket }).socket.server)
  subscribe("net.server.socket", onConnection)
  return () => {
    hiding -= Number(hidesTokens)
    unsubscribe("net.server.socket", onConnection)
  }
}

const socketOf = (request: unknown): ServerSocket | undefined => {
  const { socket } = request as { readonly socket?: ServerSocket }
  return typeof socket?.listeners === "function" ? socket : undefined
}

/** For a connection that Node did not announce, such as one that another process handed over. */
export const protectUpgrade = (request: unknown): void => {
  const socket = socketOf(request)
  if (socket === undefined) return
  protectSocket(socket)
  protectServer(socket.server)
}

export const hasLostClient = (request: unknown): boolean => socketOf(request)?.destroyed === true
