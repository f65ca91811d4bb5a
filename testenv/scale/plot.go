package main

import (
	"bytes"
	"fmt"
	"math"
)

// A curve is an incident's time by size.
type curve struct {
	name    string
	seconds map[size]float64
}

// plot draws time against size as SVG, on logarithmic axes.
func plot(curves []curve) []byte {
	const left, width, top, height = 60.0, 460.0, 20.0, 260.0
	ticks := []float64{0.1, 1, 10, 100}
	along := func(v, least, most float64) float64 { return math.Log(v/least) / math.Log(most/least) }
	x := func(s size) float64 { return left + width*along(float64(s), 90, 190_000) }
	y := func(seconds float64) float64 { return top + height*(1-along(seconds, ticks[0], ticks[len(ticks)-1])) }

	var svg bytes.Buffer
	draw := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	draw(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 330" width="660" font-family="sans-serif" font-size="13">`)
	draw(`<title>Time to rank against the number of servers</title><rect width="660" height="330" fill="white"/>`)
	for _, tick := range ticks {
		draw(`<path d="M%.0f %.0[3]fh%.0[2]f" stroke="#ddd"/><text x="%.0[1]f" y="%.0[3]f" dx="-8" dy="4" text-anchor="end">%[4]g s</text>`, left, width, y(tick), tick)
	}
	for _, s := range sizes {
		draw(`<text x="%.0f" y="%.0f" text-anchor="middle">%s</text>`, x(s), top+height+20, s)
	}
	draw(`<text x="%.0f" y="%.0f" text-anchor="middle">servers</text>`, left+width/2, top+height+40)
	for i, c := range curves {
		colour, points, last := []string{"#0072b2", "#d55e00", "#009e73"}[i%3], "", size(0)
		for _, s := range sizes {
			if seconds, timed := c.seconds[s]; timed {
				points, last = points+fmt.Sprintf("%.0f,%.0f ", x(s), y(seconds)), s
				draw(`<circle cx="%.0f" cy="%.0f" r="4" fill="%s"/>`, x(s), y(seconds), colour)
			}
		}
		draw(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, points, colour)
		draw(`<text x="%.0f" y="%.0f" fill="%s">%s</text>`, x(last)+10, y(c.seconds[last])+4, colour, c.name)
	}
	draw(`</svg>`)
	return svg.Bytes()
}
