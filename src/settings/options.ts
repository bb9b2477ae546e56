import type { Redacted } from "effect/Redacted"
import type { DurationInput } from "../compat/runtime.js"
import type { AnyDecoder } from "../compat/schema.js"
import type { JwtAlgorithm } from "../formats/keys/algorithms.js"
import type { KeyEncoding } from "../formats/keys/Key.js"
import type { MappedField } from "../formats/tokens/claimMapping.js"

type OneOrMore<A> = A | ReadonlyArray<A>
type Optional<A> = { readonly [Key in keyof A]?: A[Key] | undefined }
type Absent<Keys extends PropertyKey> = { readonly [Key in Keys]?: undefined }
type ExactlyOne<A> = { [Key in keyof A]: Readonly<Pick<A, Key>> & Absent<Exclude<keyof A, Key>> }[keyof A]

/** A key's text or bytes, in any form that a key file may have. */
export type KeyMaterial = string | Uint8Array | Redacted<string> | Redacted<Uint8Array>

interface LocalKeys {
  /** One file or several, newest first. They are reloaded when they change. */
  keyPath: OneOrMore<string>
  /** The same as `keyPath`. */
  publicKeyPath: OneOrMore<string>
  key: OneOrMore<KeyMaterial>
}

interface RemoteKeys {
  jwksUrl: string
  /** Finds the key set from `issuer`, by OpenID discovery. */
  discovery: true
}

interface SigningKeys {
  /** The private key, or a list with the one that signs first. Beside other keys, only `TokenIssuer` opens it. */
  signingKeyPath: OneOrMore<string>
}

interface FetchOptions {
  /** Allows `http://` beyond loopback. Default `false`. */
  allowHttp: boolean
  /** For discovery and the key set together. Default 5 seconds. */
  jwksTimeout: DurationInput
}

interface IssuerCommon extends FetchOptions {
  /** When set, a token with another `iss`, or none, fails. */
  issuer: string
  /** When set, a token must name one of these in `aud`. */
  audience: OneOrMore<string>
  /** Put before `sub`, to keep this issuer's subjects apart. The rest of the app knows a subject only with it. */
  subjectPrefix: string
  /** Where a field of `Claims` is found: a claim's name or a dotted path, or several. */
  claims: Optional<Record<MappedField, OneOrMore<string>>>
  /** Claims that must equal a value, or one of a list. */
  require: Readonly<Record<string, OneOrMore<string | number | boolean>>>
  /** Default `"auto"`, under which an HMAC secret is never decoded from hex or base64. */
  keyEncoding: KeyEncoding
  /** Allows an HMAC secret that is shorter than its hash. Default `false`. */
  allowWeakKey: boolean
  /** How often keys are read or fetched again. Default 30 seconds; 0 is never, for local keys. */
  reloadInterval: DurationInput
  /** How far the issuer's clock may be ahead, for `nbf` and `iat`. It never extends `exp`. Default 60 seconds. */
  clockTolerance: DurationInput
  /** The least time between fetches that unknown key ids cause. Default 10 seconds. */
  jwksCooldown: DurationInput
  /** How long fetched keys serve while the provider is down. Default 6 hours. */
  jwksMaxStale: DurationInput
}

interface PasetoFormat {
  format: "paseto"
  version: "v4"
  /** Default `"local"`. */
  purpose: "local" | "public"
  implicitAssertion: string
}

type Paseto = Optional<PasetoFormat> & Absent<"algorithm" | "typ">

type Jwt = {
  /** Without it each key takes one algorithm, by its type. HMAC must be named. */
  readonly algorithm?: OneOrMore<JwtAlgorithm> | undefined
  /** The accepted values of the header's `typ`, where `""` is none. Default `["JWT", "at+jwt", ""]`. */
  readonly typ?: OneOrMore<string> | undefined
} & Absent<Exclude<keyof PasetoFormat, "format">>

type LocalFormat = Paseto | (Jwt & { readonly format: "jwt" })

type Local = LocalFormat &
  (ExactlyOne<LocalKeys> | (Readonly<SigningKeys> & Absent<keyof LocalKeys>)) &
  Absent<keyof RemoteKeys>

type Remote = ((Jwt & { readonly format?: "jwt" | undefined }) | (Paseto & { readonly purpose: "public" })) &
  Absent<keyof LocalKeys> &
  ExactlyOne<RemoteKeys> &
  ({ readonly jwksUrl: string } | { readonly issuer: string })

/** RFC 7662. */
export type IntrospectionOptions = {
  /** Default: the `introspection_endpoint` in the metadata of `issuer`. */
  readonly url?: string | undefined
  /** This service's own id at the provider. */
  readonly clientId: string
  /** Whether the id and the secret go in a Basic header or in the body. Default `"basic"`. */
  readonly clientAuth?: "basic" | "post" | undefined
  /** How long an answer is believed. Default 30 seconds. */
  readonly cache?: DurationInput | undefined
} & ExactlyOne<{ clientSecret: string | Redacted<string>; clientSecretPath: string }>

type Introspected = { readonly introspection: IntrospectionOptions } & Absent<
  keyof LocalKeys | keyof RemoteKeys | keyof PasetoFormat | "algorithm" | "typ"
>

/** One issuer: its format, its keys, and what its tokens must say. */
export type IssuerOptions = Optional<IssuerCommon> &
  (((Local | Remote) & Optional<SigningKeys> & Absent<"introspection">) | Introspected)

type KeylessIssuerOptions = Optional<IssuerCommon> & LocalFormat & Absent<keyof LocalKeys | keyof RemoteKeys>

type Issuers<Issuer> =
  | (Issuer & Absent<"issuers">)
  | ({ readonly issuers: ReadonlyArray<Issuer> } & Absent<
      | keyof IssuerCommon
      | keyof PasetoFormat
      | keyof LocalKeys
      | keyof RemoteKeys
      | keyof SigningKeys
      | "algorithm"
      | "typ"
      | "introspection"
    >)

type VerifierLimits = Optional<{
  /** Default 32768. */
  maxTokenBytes: number
  /** Verified tokens to remember. Default 10000; 0 is off. */
  cacheSize: number
}>

export type PathOptions = Optional<{
  /** Paths that need no token: `/login`, `/public/*`, `GET /articles/*`. */
  excludePaths: ReadonlyArray<string>
  /** Prefixes that need no token, matched by whole segments. */
  publicPaths: ReadonlyArray<string>
}>

export type CedarOptions = Optional<{
  /** Default `true`. */
  enabled: boolean
  /** A file, or a folder of `.cedar` files. */
  policiesPath: string
  /** The same as `policiesPath`. */
  policyPath: string
  schemaPath: string
  /** Default `true`. */
  hotReload: boolean
  /** Default 30. */
  hotReloadIntervalSecs: number
  /** Addresses and CIDR ranges whose forwarding headers count. */
  trustedProxies: ReadonlyArray<string>
}>

/** What `TokenAuth` itself reads, beside its verifier and its path rules. */
export type AdmissionOptions<R = never> = Optional<{
  /** A schema that the whole payload of every token must fit. What it needs, the layer needs. */
  requiredClaims: AnyDecoder<R>
  /** For the `WWW-Authenticate` challenge. */
  realm: string
  /** A header that holds the bare token, as an identity proxy sets it. It comes before `Authorization`. */
  header: string
  /** The name of a cookie that may hold the token. Off unless set. */
  cookie: string
  /** Other origins that may send unsafe requests with the cookie. */
  allowedOrigins: ReadonlyArray<string>
  /** Whether an upgrade may offer `bearer.<token>` in `Sec-WebSocket-Protocol`, after a real protocol. Default `false`. */
  subprotocol: boolean
  /** Logs the cause of each refusal at Info, and not at Debug. Default `false`. */
  logRefusals: boolean
  /** Whether tokens that are bound to a key are taken with their proofs (RFC 9449), or no others. Default `"off"`. */
  dpop: "off" | "allowed" | "required"
  /** Proofs must hold a nonce that the service has given out. Default `false`. */
  dpopNonce: boolean
  /** The address at which clients reach the service, with any prefix that a proxy cuts. DPoP needs it. */
  publicUrl: string
  /** Lets a bound token in without its proof, behind a gateway that has checked it. Default `false`. */
  allowUnproven: boolean
  /** This service's identifier, a URL. It serves RFC 9728 metadata for it, and names that in its challenges. */
  resource: string
  /** For the metadata: where a client gets its token. Default: each issuer that is a URL. */
  authorizationServers: ReadonlyArray<string>
  /** For the metadata: the scopes that a client should ask for. */
  scopes: ReadonlyArray<string>
  cedar: CedarOptions
}>

/** The `[token]` settings in camelCase, and `cedar`. */
export type TokenAuthOptions<R = never> = Issuers<IssuerOptions> & VerifierLimits & PathOptions & AdmissionOptions<R>

/** Keys may be left out, for a `KeyLoader` that has its own. */
export type TokenVerifierOptions = Issuers<IssuerOptions | KeylessIssuerOptions> & VerifierLimits

export type KeyLoaderOptions = Issuers<Optional<FetchOptions & { issuer: string }> & ExactlyOne<LocalKeys & RemoteKeys>>

/** As `TokenAuthOptions`, with the signing key. Of several keys, the first signs. */
export type TokenIssuerOptions<R = never> = Optional<IssuerCommon> &
  LocalFormat &
  (ExactlyOne<Omit<LocalKeys, "publicKeyPath">> | (Readonly<SigningKeys> & Optional<LocalKeys>)) &
  VerifierLimits &
  PathOptions &
  AdmissionOptions<R> &
  Optional<{
    /** Default: the key's own `kid`, else its PASERK id or JWK thumbprint. `false` writes none. */
    keyId: string | false
  }>

/** The key is made for the test, so there is none to give. */
export type TokenAuthTestOptions<R = never> = Optional<
  Pick<IssuerCommon, "issuer" | "audience" | "subjectPrefix" | "claims" | "require" | "clockTolerance">
> &
  VerifierLimits &
  PathOptions &
  AdmissionOptions<R>

/** Any of an issuer's settings. What is missing, and what goes together, shows only with the settings file. */
type SomeIssuerOptions = Optional<
  IssuerCommon &
    LocalKeys &
    RemoteKeys &
    SigningKeys &
    Omit<PasetoFormat, "format"> &
    Pick<Jwt, "algorithm" | "typ"> & { format: "paseto" | "jwt" }
>

/** Any of the `[token]` settings in camelCase, `cedar` and `requiredClaims`, to lay over the settings file. */
export type TokenAuthConfigOptions<R = never> = SomeIssuerOptions &
  Optional<{ introspection: Partial<IntrospectionOptions>; issuers: ReadonlyArray<IssuerOptions> }> &
  VerifierLimits &
  PathOptions &
  AdmissionOptions<R>

/** The same for `TokenIssuer`, where a `keyPath` or `key` takes the place of the file's public key. */
export type TokenIssuerConfigOptions<R = never> = TokenAuthConfigOptions<R> & Pick<TokenIssuerOptions, "keyId">
