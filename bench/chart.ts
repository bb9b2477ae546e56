const [width, labelWidth, barWidth, rowHeight] = [720, 270, 380, 22]

const panel = ({ title, digits, bars }, top) => {
  const longest = Math.max(...bars.map(({ value }) => value))
  const rows = bars.map(({ label, value, ours }, index) => {
    const [y, length] = [top + 34 + index * rowHeight, Math.round((barWidth * value) / longest)]
    return `<text x="${labelWidth - 8}" y="${y + 12}" text-anchor="end">${label}</text>
<rect x="${labelWidth}" y="${y}" width="${length}" height="16" fill="${ours ? "#1f6feb" : "#9aa4af"}"/>
<text x="${labelWidth + length + 6}" y="${y + 12}">${value.toFixed(digits)}</text>`
  })
  return [`<text x="12" y="${top + 22}" font-weight="bold">${title}</text>`, ...rows].join("\n")
}

/** Horizontal bar charts, one above another, as SVG. */
export const draw = (charts) => {
  let height = 0
  const panels = charts.map((chart) => {
    const top = height
    height += 46 + chart.bars.length * rowHeight
    return panel(chart, top)
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
${panels.join("\n")}
</svg>
`
}
