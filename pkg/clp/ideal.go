package clp

// stepIdeal is an epoch with no transport: each long flow asks for all of its narrowest link.
//
// Counting whole epochs would make flows a third too slow. So a flow leaves
// at the boundary nearest its finish, and the finish itself is interpolated.
func (r *run) stepIdeal() {
	for i := range r.long {
		r.shares[i].Rate = r.plan.spare[r.long[i].narrowest]
	}
	r.solver.Solve(r.plan.spare, r.shares)
	for i := len(r.long) - 1; i >= 0; i-- {
		f, rate := &r.long[i], r.shares[i].Rate
		if f.left -= rate * r.epoch; f.left < rate*r.epoch/2 {
			r.outcomes[f.index] = certain(8 * r.cast.flows[f.index].size / (r.now + r.epoch + f.left/rate - f.joined))
			r.retire(i)
		}
	}
}
