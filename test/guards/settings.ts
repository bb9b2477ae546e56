export default {
  "settings/misspeltTables": [
    ["misspelt table", "settings/sources.ts", "yield* checkLookalikes(source, name, fields)", "", "stops start-up"]
  ],
  "settings/settings": [
    ["HTTPS", "core/keys/fetchKeySet.ts", 'protocol === "https:" ||', "true ||"],
    [
      "unknown setting",
      "settings/table.ts",
      "const key = known.get(written)",
      "const key = known.get(written) ?? written"
    ]
  ]
}
