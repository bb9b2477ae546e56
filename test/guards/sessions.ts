export default {
  "sql/oneTime": [["one-time, expiry", "oneTime/oneTimeService.ts", ">= entry.expiresAt", "< 0", "file.*a later time"]],
  oneTime: [
    ["one-time, the sessions' name", "sessions/sharedName.ts", "other !== undefined", "false", "got in code"],
    ["one-time, under on_error", "revocation/unanswered.ts", " && !needingAnswer.has(claims)", "", "on_error"],
    ["one-time, service", "oneTime/oneTimeService.ts", "entry.service !== services.service", "false", "format 1"],
    [
      "one-time, only a hash",
      "formats/tokens/oneTimeToken.ts",
      'createHash("sha256").update(token).digest("base64url")',
      "token",
      "format 1"
    ],
    ["one-time, lifetime", "oneTime/entry.ts", " && lifetime <= maxLifetime", "", "beyond the limits"]
  ],
  "sessions/notBefore": [["not_before", "sessions/Session.ts", "startedAt < notBefore", "false", "are over"]],
  "sessions/authTime": [
    ["auth_time, not ahead through custom", "sessions/Session.ts", "Math.min(custom, start)", "custom"],

    [
      "auth_time, never moved",
      "sessions/starting.ts",
      "auth_time: authTimeOf(session)",
      "auth_time: claims.auth_time ?? authTimeOf(session)"
    ]
  ],
  "sessions/sessionClient": [
    [
      "session client, no refresh for a step-up",
      "client/repeating.ts",
      "challenge.includes(stepUpCode)",
      "false",
      "call for a new login"
    ],

    [
      "session client, a key before any request",
      "client/sessionClient.ts",
      "addresses.hasOthers ?",
      "false ?",
      "same domain"
    ],

    ["session client, another server's key", "client/senders.ts", 'model?.kind === "other"', "false", "same domain"],

    [
      "session client, an earlier refresh of cookies",
      "client/Login.ts",
      "result.tokens === undefined ? Number.NEGATIVE",
      "false ? Number.NEGATIVE",
      "cookies.*nor when"
    ],

    [
      "session client, a stream is not sent again",
      "client/httpTransform.ts",
      "&& hasLastingBody(request) &&",
      "&&",
      "tokens.*streamed body"
    ],
    [
      "session client, the app's own 401",
      "client/httpTransform.ts",
      "!(yield* refusesToken(response, target.isListed))",
      "false",
      "tokens.*own 401"
    ],
    [
      "session client, the same login's tokens",
      "client/Login.ts",
      "loginOf(now.tokens) === loginOf(from.tokens)",
      "true",
      "tokens.*logged in since"
    ],
    [
      "session client, the same login's cookies",
      "client/Login.ts",
      "began > from.takenAt",
      "false",
      "cookies.*logged in since"
    ],
    ["session client, after a redirect", "client/repeating.ts", "response.redirected === true", "false", "how often"],
    [
      "session client, a visitor's cookies",
      "client/httpTransform.ts",
      "request.headers.cookie !== undefined",
      "false",
      "passes its visitor"
    ]
  ],
  "sessions/cookies": [
    [
      "a login ends the overwritten session",
      "transport/sessions/response.ts",
      "endOverwritten(sessions, held, tokens), {",
      "endOverwritten(sessions, [], tokens), {",
      "it overwrites"
    ],

    ["cookie, size", "transport/sessions/cookies.ts", "size > maxCookieBytes", "false", "to the byte"],
    [
      "cookie, no session left behind",
      "transport/sessions/response.ts",
      "yield* Effect.ignore(sessions.end(tokens.sessionId))",
      "",
      "leaves no session"
    ],
    [
      "cookie, the refresh cookie stays with its host",
      "transport/sessions/cookies.ts",
      "refreshCookieOf(name), refresh)",
      "refreshCookieOf(name), refresh, scope.domain)",
      "access cookie alone"
    ],
    ["cookie, prefix and scope", "auth/cookieAgreement.ts", "message === undefined ||", "true ||", "stops start-up"],

    [
      "logout, by RFC 7009's name",
      "transport/sessions/handlers.ts",
      "? asked.sessions.endByRefreshToken(token)",
      "? Effect.void",
      "RFC 7009"
    ],
    [
      "logout, stray token",
      "transport/sessions/handlers.ts",
      "cookieCount === 0 && parameters.mentionsToken",
      "false",
      "does not answer 204"
    ],

    [
      "origin, of an extension",
      "settings/tokenSettings.ts",
      "const { protocol, host } = new URL(written)",
      "const { protocol, host, origin } = new URL(written); if (origin) return origin",
      "allowed origin"
    ]
  ],
  "wiring/sessionRoutes": [
    [
      "session routes, on another server",
      "transport/ownRoutes.ts",
      "routers.includes(route.router) && (route.server ?? server) === server",
      "true",
      "on a router are"
    ]
  ],
  "wiring/sessionClaims": [
    [
      "session claims, in each place",
      "sessions/declaredClaims.ts",
      "yield* declaredSessionClaims.give(sessions, found)",
      "{}",
      "second SessionsLive"
    ],
    [
      "session claims, unplaced",
      "sessions/declaredClaims.ts",
      "...Array.from(unplaced, ({ check }) => check),",
      "",
      "over Sessions"
    ],
    [
      "session claims, of another service",
      "sessions/declaredClaims.ts",
      "enforcers.size > 1",
      "false",
      "another service"
    ]
  ],
  "sessions/afterRevokeSubject": [
    ["a login across a reset", "sessions/starting.ts", "checkedSince !== undefined", "false", "check began before"],

    [
      "session, revoked while its login waits",
      "sessions/startTime.ts",
      "(yield* isCovered(clear)) ?",
      "false ?",
      "meanwhile"
    ],

    [
      "session, a login dated ahead",
      "revocation/store.ts",
      "Math.max(now, postdatedTo(store, sub))",
      "now",
      "stands still"
    ]
  ],
  "sessions/retries": [
    ["session, a 503 after grace", "sessions/Session.ts", "&& isInGrace(time)", "", "judged by"],
    ["session, a 503 before the rotation", "sessions/Session.ts", "time >= session.usedAt &&", "", "judged by"],

    ["session, grace begins", "sessions/refreshing.ts", "yield* beginGrace(services, next)", "", "got 503"],

    [
      "session, life of a revocation",
      "sessions/Session.ts",
      "(session.expiries.at(-1) ?? 0) >= needed",
      "true",
      "after a deploy"
    ],

    ["session, reuse by a replica's word", "sessions/refreshing.ts", "wouldEnd ?", "false ?", "replica"],
    [
      "session, logout by a replica's word",
      "sessions/records.ts",
      'store.swap(id, "?", undefined, 0)',
      "Effect.map(store.read([id]), ([text]) => text)",
      "it lacks"
    ]
  ],
  "sessions/services": [
    [
      "session, refreshed by another service",
      "sessions/refreshing.ts",
      "!belongsTo(record.session, services.service)",
      "false",
      "both names"
    ],
    [
      "session, ended by another service",
      "sessions/ending.ts",
      "belongsTo(record.session, services.service)",
      "true",
      "both names"
    ],
    ["session, listed by another service", "sessions/records.ts", "|| !belongsTo(session, service)", "", "both names"],
    [
      "session, taken by its next refresh",
      "sessions/refreshing.ts",
      "...seen.session, service",
      "...seen.session",
      "no name"
    ]
  ],
  "sessions/contract": [
    [
      "one-time, once",
      "oneTime/oneTimeService.ts",
      "removed === found.text",
      "true",
      "single Redis.*simultaneous uses"
    ],
    [
      "one-time, purpose",
      "oneTime/oneTimeService.ts",
      "entry.purpose !== purpose",
      "false",
      "in memory.*another purpose"
    ],
    [
      "one-time, subject revoked",
      "oneTime/oneTimeService.ts",
      "startedAt: entry.issuedAt",
      "startedAt: entry.expiresAt",
      "in memory.*ends those before"
    ],

    [
      "session, late_retry is off",
      "settings/sessionSettings.ts",
      "values.late_retry ?? false",
      "true",
      "in memory a lost answer"
    ],

    [
      "session, tag of a refresh token",
      "formats/tokens/refreshToken.ts",
      "timingSafeEqual(partOf(bytes, 3), mac(tagKey, bytes.subarray(0, 3 * partBytes)))",
      "true",
      "in memory a made-up"
    ],
    [
      "session, spelling of a refresh token",
      "formats/tokens/refreshToken.ts",
      "token.text === text",
      "true",
      "in memory a made-up"
    ],
    [
      "session, logout by a made-up token",
      "sessions/ending.ts",
      "isOfLineage(token, session)",
      "true",
      "in memory a made-up"
    ],
    ["session, grace", "sessions/Session.ts", "if (isInGrace(arrival))", "if (true)", "in memory a lost answer"],
    [
      "session, older token",
      "sessions/Session.ts",
      "presented !== session.previous?.fingerprint",
      "!session.previous",
      "in memory an older"
    ],
    ["session, atomic rotation", "sessions/memoryStore.ts", "found !== expected", "false", "in memory simultaneous"],
    [
      "session, access tokens at its end",
      "sessions/ending.ts",
      "revocations.slice(0, -1)",
      "[]",
      "in memory end takes"
    ],
    [
      "session, forgotten ids",
      "sessions/refreshing.ts",
      "yield* revokeForgotten(services, seen, next, now)",
      "{}",
      "in memory the ids kept"
    ],
    [
      "session, revokeSubject",
      "sessions/refreshing.ts",
      "yield* isSubjectRevoked(services, judged.seen.session)",
      "false",
      "in memory revokeSubject"
    ],
    [
      "session, idle_lifetime",
      "sessions/Session.ts",
      "session.usedAt + settings.idleLifetime",
      "Infinity",
      "in memory a session that is idle"
    ],
    [
      "session, max_lifetime",
      "sessions/Session.ts",
      "Math.min(endsAt, startedAt + maxLifetime)",
      "endsAt + maxLifetime",
      "in memory nothing outlives"
    ],
    ["session, max_per_subject", "sessions/ending.ts", "others.length <= room", "true", "in memory beyond"]
  ],
  "sessions/seams": [
    ["only one's own session", "sessions/endOwnSession.ts", "if (isOwn)", "if (true)", "endOwnSession"],

    ["session, revokeSubject on its way", "revocation/store.ts", "arrived > before", "false", "on its way"],
    ["session, time of its token", "sessions/starting.ts", "() => now)", "() => now + 2000)", "just after"],
    ["session, half ended", "sessions/refreshing.ts", "record.session.ended !== undefined", "false", "halfway"],
    ["session, another's sid", "sessions/ending.ts", "session.claims.sub === claims.sub", "true", "only names"],
    [
      "session, subject from SessionClaims",
      "sessions/refreshing.ts",
      "answer.value.sub !== atLogin.sub",
      "false",
      "another subject"
    ]
  ],
  "sessions/redis": [
    [
      "session, token made from the store",
      "formats/tokens/refreshToken.ts",
      "hashOf(partOf(bytes, 1)) === familyHash",
      "true",
      "yields no token"
    ],
    ["session, format version", "sessions/Session.ts", "value.v === 1 &&", "", "another format"]
  ],
  "sessions/routes": [
    [
      "session routes, origin",
      "transport/sessions/handlers.ts",
      "mayUseCookie(method, headers, allowedOrigins)",
      "true",
      "origin evidence"
    ],
    ["session routes, second cookie", "transport/sessions/handlers.ts", "rival !== undefined", "false", "planted"],
    [
      "session routes, every token of a logout",
      "transport/sessions/handlers.ts",
      "Effect.forEach(accessTokens,",
      "Effect.forEach([],",
      "unknown refresh token"
    ],
    [
      "session routes, logout in an outage",
      "transport/sessions/handlers.ts",
      "statusOf(error._tag) === 503",
      "false",
      "can't be checked"
    ],
    ["session routes, heap of cookies", "transport/sessions/handlers.ts", "> maxCookies", "> 100", "heap"],
    ["session routes, HttpOnly", "transport/sessions/cookies.ts", "httpOnly: true", "httpOnly: false", "HttpOnly"],
    ["session routes, size of a body", "http/body.ts", "size > limit", "false", "web handler"],
    [
      "session routes, no other path opened",
      "http/publicPaths.ts",
      "target === path",
      "target.startsWith(path)",
      "HttpApi"
    ]
  ],
  "sessions/client": [
    ["session client, other origins", "client/addresses.ts", "others.includes(url.origin)", "true", "no other origin"]
  ]
}
