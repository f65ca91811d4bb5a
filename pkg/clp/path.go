package clp

// sum adds up a figure over the links of a path.
func sum(byLink []float32, path []int32) float64 {
	var total float32
	for _, l := range path {
		total += byLink[l]
	}
	return float64(total)
}

// narrowest is the link of a path that has the least to spare.
func (p *plan) narrowest(path []int32) int32 {
	least := path[0]
	for _, l := range path[1:] {
		if p.spare[l] < p.spare[least] {
			least = l
		}
	}
	return least
}

// burstRate is the bytes a second at which a window that leaves all at once reaches the end
// of a path. Each link puts into it the other traffic that arrives while it is passing.
func (p *plan) burstRate(path []int32) float64 {
	perByte := 0.0
	for _, i := range path {
		l := &p.links[i]
		if !l.smooth {
			perByte = max(perByte, 1/l.rate+min(l.load, 1)*perByte)
		}
	}
	return 1 / perByte
}

// usualRate is about what a large flow gets: it is alone on its narrowest link, but for
// the time that it waits at each link for the flows that a shared processor would hold.
func (p *plan) usualRate(path []int32) float64 {
	alone, waiting := 0.0, 0.0
	for _, i := range path {
		l := &p.links[i]
		alone = max(alone, 1/l.rate)
		waiting += l.load / max(1-l.load, leastUsualShare) / l.rate
	}
	return max(1/(alone+waiting), leastUsualShare/alone)
}
