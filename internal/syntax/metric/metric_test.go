package metric

import "testing"

func TestMetricsReadAsPeopleWriteThem(t *testing.T) {
	for want, got := range map[string]string{
		"521 ms": Format("fct_p99_s", 0.5214), "1 s": Format("fct_p99_s", 0.9999), "1234 s": Format("fct_avg_s", 1234),
		"61.5 us": Format("fct_p50_s", 61.5e-6), "3.11 Mb/s": Format("throughput_p1_bps", 3.112e6),
		"FCT p99.9": Label("fct_p99.9_s"), "throughput avg": Label("throughput_avg_bps"), "linear": Label("linear"),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
