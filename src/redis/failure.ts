const causes: ReadonlyArray<readonly [RegExp, string]> = [
  [/WRONGPASS|invalid password/i, "it refused the user name or password"],
  [/NOAUTH/, "it asks for a password, and none is set"],
  [/NOPERM|can't (run this command|access at least)/, "the Redis user lacks a permission that revocation needs"],
  [/timed out|Socket timeout/i, "it did not answer in time"],
  [/OOM/, "it is out of memory"],
  [/READONLY/, "it is a read-only replica"],
  [/MISCONF/, "it can't save to disk, and refuses writes"],
  [/LOADING/, "it is still loading its data"],
  [/CLUSTERDOWN|slots cache|startup nodes/, "the cluster is down"],
  [/^MOVED|CROSSSLOT/, "it is a cluster; set cluster instead of url"],
  [/DB index/, "it has no database of that number"],
  [/sentinels are unreachable/, "no sentinel could name the master"],
  [/unknown (sub)?command/i, "it does not know a command that revocation needs"]
]

/** In our own words: ioredis's errors carry the failed command's arguments, and a server's may quote them. */
export const describeFailure = (error: unknown): string => {
  const { message, code, lastNodeError } = Object(error) as Record<string, unknown>
  if (lastNodeError) return describeFailure(lastNodeError)
  const known = causes.find(([pattern]) => pattern.test(String(message)))?.[1]
  return known ?? (typeof code === "string" ? `the connection failed (${code})` : "the connection is closed")
}
