import { connectionClosed, type Link, type RedisCommand } from "./link.js"

const optional: ReadonlyArray<RedisCommand> = [["role"], ["info", "replication"]]

/** It rejects if the link was no good anyway. */
const hangsUp = async (dial: () => Promise<Link>, command: RedisCommand, key: string): Promise<boolean> => {
  const link = await dial()
  try {
    await link.run([["exists", key]])
    return await link.run([command]).then(
      () => false,
      (error) => (error?.message?.includes("timed out") ? Promise.reject(error) : true)
    )
  } finally {
    link.close(connectionClosed)
  }
}

/**
 * The commands on which this server closes the connection, as twemproxy does on all that it does not know. It takes two
 * times in a row, since a connection that broke by chance must not switch the check of the master off.
 */
export const fatalCommandsAt = async (dial: () => Promise<Link>, prefix: string): Promise<ReadonlySet<string>> => {
  const fatal = new Set<string>()
  for (const command of optional) {
    const once = (): Promise<boolean> => hangsUp(dial, command, `${prefix}probe`)
    if ((await once()) && (await once())) fatal.add(command[0])
  }
  return fatal
}
