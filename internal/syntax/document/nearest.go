package document

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known word that word is most likely a slip for, or "" if none is near.
// Letter case is ignored, and the first of several equally near words wins.
func Nearest(word string, known []string) string {
	if word == "" || len(word) > 256 {
		return ""
	}
	word = strings.ToLower(word)
	best, least := "", max(2, len(word)/3)+1
	for _, k := range known {
		lower := strings.ToLower(k)
		d := levenshtein.ComputeDistance(word, lower)
		if len(word) >= 3 && len(lower) >= 3 && (strings.Contains(lower, word) || strings.Contains(word, lower)) {
			d = min(d, 2)
		}
		if d < least && d < max(len(word), len(lower)) {
			best, least = k, d
		}
	}
	return best
}
