export default {
  "settings/layerConfig": [
    [
      "settings, a requirement under options",
      "settings/tokenSettings.ts",
      "[...base.require, ...over.require]",
      "over.require",
      "options win"
    ]
  ],
  "settings/pastedSecrets": [
    ["pasted secret", "settings/values.ts", "isPlainPath(text(entry))", "true", "passphrase as key_path"],
    [
      "pasted secret, cut at commas",
      "settings/values.ts",
      "return doubtful ?",
      "return false ?",
      "passphrase as TOKEN_KEY_PATH"
    ]
  ],
  "settings/misspeltTables": [
    ["misspelt table", "settings/sources.ts", "yield* checkLookalikes(source, name, fields)", "", "stops start-up"],
    ["misplaced table", "settings/tokenSettings.ts", "yield* checkMisplaced(file)", "", "a level too high"]
  ],
  "settings/settings": [
    ["HTTPS", "remote/download.ts", 'protocol === "https:" ||', "true ||", "before any connection"],
    [
      "unknown setting",
      "settings/table.ts",
      "const key = known.get(written)",
      "const key = known.get(written) ?? written",
      "audiance"
    ]
  ]
}
