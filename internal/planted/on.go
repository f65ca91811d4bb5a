//go:build planted

package planted

import "os"

// Active tells whether the environment selects the bug.
func Active(bug Bug) bool { return os.Getenv(Variable) == string(bug) }
