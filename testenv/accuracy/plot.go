package main

import (
	"bytes"
	"fmt"
	"math"
)

// The plot's measures, in pixels.
const labelWidth, panelWidth, panelGap, lineHeight, headHeight, footHeight = 100, 230, 30, 16, 44, 30

// plot draws a row of panels for each group: a bar for each policy's mean penalty, and a dot for each case.
func plot(rows [][]panel) []byte {
	var svg bytes.Buffer
	names := policyNames()
	rowHeight := headHeight + len(names)*lineHeight + footHeight
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="11" role="img">
<title>Penalty of each policy, by scenario and comparator</title>
<rect width="100%%" height="100%%" fill="white"/>
`, labelWidth+len(comparators)*(panelWidth+panelGap), len(rows)*rowHeight)
	for r, row := range rows {
		top := r*rowHeight + headHeight
		fmt.Fprintf(&svg, `<text x="8" y="%d" font-size="13" font-weight="bold">%s</text>`+"\n", top-26, row[0].group)
		for i, name := range names {
			fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n", labelWidth-8, top+i*lineHeight+12, name)
		}
		for column, p := range row {
			fmt.Fprintf(&svg, `<g transform="translate(%d %d)">`+"\n", labelWidth+column*(panelWidth+panelGap), top)
			p.draw(&svg)
			svg.WriteString("</g>\n")
		}
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}

func (p panel) draw(svg *bytes.Buffer) {
	const ticks = 4
	full, height := 1.0, len(p.cards)*lineHeight
	for _, card := range p.cards {
		full = max(full, math.Ceil(card.worst()))
	}
	fmt.Fprintf(svg, `<text y="-8">%s</text>`+"\n", p.comparator)
	for i := range ticks + 1 {
		fmt.Fprintf(svg, `<path d="M%[1]d 0v%[2]d" stroke="#ddd"/><text x="%[1]d" y="%[3]d" text-anchor="middle" fill="#555" font-size="10">%.0[4]f%%</text>`+"\n",
			i*panelWidth/ticks, height, height+13, 100*full*float64(i)/ticks)
	}
	for i, card := range p.cards {
		colour := map[bool]string{true: "#0072b2", false: "#e69f00"}[i == 0]
		fmt.Fprintf(svg, `<rect y="%d" width="%.1f" height="%d" fill="%s"/><path stroke="#222" stroke-opacity=".6" stroke-width="4" stroke-linecap="round" d="`,
			i*lineHeight+2, card.mean()/full*panelWidth, lineHeight-4, colour)
		for _, penalty := range card.penalties {
			fmt.Fprintf(svg, "M%.0f %dh0", penalty/full*panelWidth, i*lineHeight+lineHeight/2)
		}
		svg.WriteString(`"/>` + "\n")
	}
}
