export default {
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
