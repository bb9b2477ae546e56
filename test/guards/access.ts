export default {
  "wiring/rivals": [
    [
      "HttpApi, a middleware that Effect does not use",
      "transport/http.ts",
      "if (rivalry !== undefined)",
      "if (false)",
      "is not served"
    ],
    [
      "RPC, a middleware that Effect does not use",
      "transport/rpc.ts",
      "if (rivalry !== undefined)",
      "if (false)",
      "are not served"
    ]
  ],
  "wiring/options": [
    [
      "required claims, the option",
      "auth/TokenAuth.ts",
      "makeEnforcer(byOption)",
      "makeEnforcer()",
      "holds over HttpRouter"
    ],
    [
      "required claims, the issuer's option",
      "issuing/TokenIssuer.ts",
      "makeEnforcer(byOption)",
      "makeEnforcer()",
      "TokenAuthTestWith"
    ],
    [
      "session claims, the option",
      "sessions/sessionsService.ts",
      "makeEnforcer(byOption)",
      "makeEnforcer()",
      "each refresh"
    ]
  ],
  "wiring/requiredClaims": [
    [
      "required claims, over a middleware",
      "transport/Gate.ts",
      "declaredClaims.standIn(middleware, auth)",
      "middleware",
      "HttpApi.*behind another"
    ],

    [
      "required claims, unplaced",
      "support/DeclaredChecks.ts",
      "enforcer.unplaced.add(unplaced)",
      "",
      "on router.*own layer"
    ],
    [
      "required claims, over an outer build",
      "transport/RequiredClaims.ts",
      "getOrUndefined(context, TokenAuth)",
      "undefined",
      "only authMiddleware"
    ],
    [
      "required claims, on routes",
      "transport/http.ts",
      "alsoFitting([required],",
      "alsoFitting([],",
      "on router.*handlers alone"
    ],
    [
      "required claims, of a middleware",
      "transport/Gate.ts",
      "required: claimsInPlace(auth)",
      "required: Effect.as(claimsInPlace(auth), undefined)",
      "given to the middleware"
    ],
    [
      "required claims, after an admission further out",
      "transport/http.ts",
      "requiredIn(fiber.context)",
      "[]",
      "HttpApi.*inside authMiddleware"
    ]
  ],
  "wiring/twoTokenAuths": [
    [
      "wiring, the store of a long connection",
      "handler/whileAuthenticated.ts",
      "admitter?.recheck?.(claims, transport) ??",
      "",
      "whileAuthenticated"
    ],

    ["wiring, services for each input", "support/layerPerInput.ts", "layerFor(keys)", "layerFor([])", "each place"],
    ["wiring, sessions for each signer", "issuing/profile.ts", ".update(key)", "", "SessionsLive"]
  ],
  "transport/access": [
    ["recent login, age", "model/LoginRule.ts", "now - time * 1000 <= maxAge * 1000", "true", "at second 1000"],
    [
      "recent login, a number",
      "model/LoginRule.ts",
      'typeof time !== "number"',
      "time === undefined",
      "at second 1000"
    ],
    [
      "recent login, not in the future",
      "model/LoginRule.ts",
      "time * 1000 > now + clockMargin",
      "false",
      "at second 1000"
    ],
    ["recent login, acr", "model/LoginRule.ts", 'name === own(custom, "acr")', "true", "the role first"],
    ["recent login, a slip", "model/LoginRule.ts", '"maxAge" in rule', "rule.maxAge", "a slip in the rule"],

    [
      "access, any role",
      "model/AccessRule.ts",
      "!roles.some((role) => claims.hasRole(role))",
      "false",
      "any of the roles"
    ],
    [
      "access, all permissions",
      "model/AccessRule.ts",
      "missing.length === 0",
      "missing.length < 2",
      "any of the roles"
    ],
    ["access, a slip in a rule", "model/AccessRule.ts", "!isSound", "false", "is a slip"]
  ],
  "verification/requiredClaims": [
    [
      "required claims",
      "auth/decision.ts",
      "[fitsRequiredClaims, isPossessed,",
      "[isPossessed,",
      "under TokenAuth, it"
    ],
    [
      "required claims, beside the layer",
      "auth/decision.ts",
      "fitsDeclared(services.required, record.context,",
      "fitsDeclared({ ...services.required, unplaced: new Set() }, Effect.runSync(Effect.context()),",
      "beside TokenAuth, it"
    ],
    [
      "required claims, cached refusal",
      "verification/requiredClaims.ts",
      "verdicts.set(claims, verdict)",
      "verdicts.set(claims, Effect.void)",
      "checked once"
    ],
    ["required claims, issuing", "issuing/TokenIssuer.ts", "if (pending)", "if (false)", "TokenIssuer"]
  ],
  "observability/causes": [
    ["schema", "verification/readClaims.ts", "validateFields(fields)", "fields", "a claim's type"],
    ["refusal log, quoting", "util/text.ts", ".replace(/[^ -~]/g, unicodeEscape)", "", "forge a line"],
    ["refusal log, query", "observability/refusalLog.ts", '.replace(/[?#;].*/s, "")', "", "for no token"],
    ["refusal log, token in a path", "observability/refusalLog.ts", '.replace(/[^/]{48,}/g, "...")', "", "forge a line"]
  ]
}
