// The page imports this too, so it holds no server code.
import { Schema } from "effect"
import { HttpApi, HttpApiEndpoint, HttpApiGroup } from "effect/http-api"
import { AccessDenied, Authentication, OneTimeTokenRefused, RevocationUnavailable } from "effect4-token-auth/api"

export class WrongPassword extends Schema.TaggedError<WrongPassword>()(
  "WrongPassword",
  { message: Schema.String },
  { httpApiStatus: 401 }
) {}

const login = HttpApiGroup.make("login").add(
  HttpApiEndpoint.post("logIn", "/login", {
    payload: Schema.Struct({ username: Schema.String, password: Schema.String }),
    success: Schema.Struct({ expires_in: Schema.Number }),
    error: [WrongPassword, AccessDenied, RevocationUnavailable]
  })
)

const reset = HttpApiGroup.make("reset").add(
  HttpApiEndpoint.post("request", "/reset/request", {
    payload: Schema.Struct({ username: Schema.String }),
    error: RevocationUnavailable
  }),
  // A POST, to keep the token out of the URL.
  HttpApiEndpoint.post("peek", "/reset/peek", {
    payload: Schema.Struct({ token: Schema.String }),
    success: Schema.Struct({ username: Schema.String }),
    error: [OneTimeTokenRefused, RevocationUnavailable]
  }),
  HttpApiEndpoint.post("finish", "/reset/finish", {
    payload: Schema.Struct({ token: Schema.String, password: Schema.String.check(Schema.isMinLength(8)) }),
    error: [OneTimeTokenRefused, RevocationUnavailable]
  })
)

export const Device = Schema.Struct({
  sessionId: Schema.String,
  label: Schema.UndefinedOr(Schema.String),
  startedAt: Schema.DateTimeUtc,
  isCurrent: Schema.Boolean
})

const devices = HttpApiGroup.make("devices")
  .add(
    HttpApiEndpoint.get("list", "/devices", { success: Schema.Array(Device) }),
    HttpApiEndpoint.delete("end", "/devices/:sessionId", { params: { sessionId: Schema.String } })
  )
  .middleware(Authentication)

export const LoginApi = HttpApi.make("login").add(login, reset, devices)

const account = HttpApiGroup.make("account")
  .add(
    HttpApiEndpoint.get("show", "/account", {
      success: Schema.Struct({ username: Schema.String, balance: Schema.Number })
    }),
    HttpApiEndpoint.post("withdraw", "/account/withdrawals")
  )
  .middleware(Authentication)

export const BankApi = HttpApi.make("bank").add(account)
