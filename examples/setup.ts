import { randomBytes } from "node:crypto"
import { existsSync, mkdirSync, writeFileSync } from "node:fs"
import { createServer } from "node:http"
import { fileURLToPath } from "node:url"
import { HttpServer } from "@effect/platform"
import { NodeHttpServer } from "@effect/platform-node"
import { Config, ConfigProvider, Effect, Layer } from "effect"
import { RevocationLive, TokenAuth, type TokenAuthConfigOptions } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionsLive } from "effect-token-auth/sessions"

const makeDevelopmentKey = (folder: URL): void => {
  const key = new URL("keys/paseto.key", folder)
  mkdirSync(new URL(".", key), { recursive: true })
  if (!existsSync(key)) writeFileSync(key, randomBytes(32), { mode: 0o600 })
}

/**
 * Authentication for the example beside `module`: from its own `config.toml`, with a key that is made on first start.
 * An app that runs in the folder of its `config.toml` does without the last `Layer.provide`.
 */
export const authFor = (
  module: string,
  options?: Pick<TokenAuthConfigOptions, "requiredClaims">,
  variables: Readonly<Record<string, string>> = {}
) =>
  SessionsLive.pipe(
    Layer.provideMerge(Layer.merge(TokenAuth.layerConfig(options), TokenIssuer.layerConfig(options))),
    Layer.provideMerge(RevocationLive),
    Layer.provide(
      Layer.suspend(() => {
        makeDevelopmentKey(new URL(".", module))
        const ownFile = ConfigProvider.fromJson({
          ...variables,
          TOKEN_AUTH_CONFIG: fileURLToPath(new URL("config.toml", module))
        })
        return Layer.setConfigProvider(ConfigProvider.orElse(ConfigProvider.fromEnv(), () => ownFile))
      })
    )
  )

/** `PORT`, or else a free one. */
export const port = Config.withDefault(Config.integer("PORT"), 0)

/** Provide it before the other layers. They are then built first, and the port opens only when it can answer. */
export const Loopback = NodeHttpServer.layerConfig(createServer, { host: Config.succeed("127.0.0.1"), port })

export const serverUrl = HttpServer.addressFormattedWith(Effect.succeed)
