import { openssl } from "./process.js"
import { folder } from "./world.js"

const certificate = (subject, names, more = "") => {
  const { path } = folder()
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
  openssl(path(), `req -x509 ${newKey} -out cert -subj /CN=${subject} -addext subjectAltName=${names}${more}`)
  return { cert: path("cert"), key: path("key") }
}

export const selfSigned = (names = "IP:127.0.0.1") => certificate("self", names)

/** From a private authority, which is `ca`. */
export const fromAuthority = (names) => {
  const { cert, key } = selfSigned("DNS:authority.example")
  return { ...certificate("server", names, ` -CA ${cert} -CAkey ${key}`), ca: cert }
}
