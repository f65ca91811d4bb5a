package plaintext

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable makes outside text safe on one line of a terminal: it spells
// out each control, formatting or other invisible character, as in \x1b.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
