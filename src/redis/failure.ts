import type { FailureCause } from "../support/health.js"

type Causes = ReadonlyArray<readonly [RegExp, string]>

export const severalMasters = new Error("Several servers claim to be the master")

export const rivalOutOfReach = new Error("One of two masters is out of reach")

/** Waiting will not mend these. */
const mistakes: Causes = [
  [/WRONGPASS|invalid password/i, "it refused the user name or password"],
  [/NOAUTH/, "it asks for a password, and none is set"],
  [
    /NOPERM|can't (run this command|access at least)|ACL failure/,
    "the Redis user lacks a permission that revocation needs"
  ],
  [/^MOVED|CROSSSLOT/, "it is a cluster; set cluster instead of url"],
  [/cluster support disabled/, "it is not a cluster; set url instead of cluster"],
  [/DB index|SELECT is not allowed/, "it has no database of that number"],
  [/^(ERR )?UNREADABLE/, "it holds a list of sessions that this version can't read"],
  [/No such master/, "it knows no master of that name"],
  [/unknown (sub)?command/i, "it does not know a command that revocation needs"]
]

const outages: Causes = [
  [/timed out|Socket timeout/i, "it did not answer in time"],
  [/^The password could not/, "its password could not be read, from password_path or the app's Effect"],
  [/^BUSY /, "it is busy with a script (BUSY)"],
  [/READONLY/, "it is a replica, and not the master"],
  [/LOADING/, "it is still loading its data"],
  [/max number of clients/, "it has too many connections"],
  [/CLUSTERDOWN/, "the cluster is down"],
  [/sentinels are unreachable/, "no sentinel could name the master"],
  [/^One of two masters/, "of two servers that claim to be the master, one is out of reach, and may be the true one"],
  [/^Sentinel names/, "Sentinel has failed over"],
  [
    /^Sentinel does not confirm/,
    "the master has lost a replica, and Sentinel does not confirm that it is still the master"
  ],
  [/client has ended/, "the client that was passed in has ended, and does not reconnect"]
]

/** Reads go on during these. */
const ofWrites: Causes = [
  [/\bOOM\b/, "it is out of memory"],
  [/MISCONF/, "it can't save to disk"],
  [/NOREPLICAS/, "it has too few replicas"]
]

const ofUnverified: Causes = [[/READONLY/, "it is a replica, which verify_master = false lets answer checks"]]

/** Mistakes too, by the code of Node's error. */
const tlsMistakes: Causes = [
  [/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/, "its certificate is not from a trusted authority; set ca_path"],
  [/ALTNAME/, "its certificate names another host; use that name, or put the certificate itself into ca_path"],
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, "its certificate has expired or is not valid yet"],
  [/CERTIFICATE_REQUIRED/, "it asks for a client certificate, which only a client of your own can give"],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, "it does not speak TLS on that port"],
  [/CERT/, "its certificate is refused"]
]

const among = (causes: Causes, text: unknown): string | undefined =>
  causes.find(([pattern]) => pattern.test(String(text)))?.[1]

/** In our own words: ioredis's errors carry the failed command's arguments, and a server's may quote them. */
export const describeFailure = (error: unknown, verifyMaster = true): FailureCause => {
  const { message, code, cause: inner } = Object(error) as Record<string, unknown>
  const refusedWrite = among(ofWrites, message) ?? (verifyMaster ? undefined : among(ofUnverified, message))
  if (refusedWrite !== undefined) return { cause: refusedWrite, isMistake: false, isOfWrites: true }
  const ofTls = among(tlsMistakes, code)
  const mistake = ofTls === undefined ? among(mistakes, message) : `${ofTls} (${code})`
  const cause =
    mistake ??
    among(outages, message) ??
    (typeof code === "string" ? `the connection failed (${code})` : "the connection is closed")
  const behind = inner === undefined ? undefined : describeFailure(inner)
  return behind === undefined
    ? { cause, isMistake: mistake !== undefined }
    : { cause: `${cause}: ${behind.cause}`, isMistake: behind.isMistake }
}
