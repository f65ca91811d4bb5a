package monitor

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

var errNotOurs = errors.New("not about a fabric")

func (r *Reader) readEnvelope(b *Batch, envelope *record, received time.Time) {
	for i, raw := range envelope.Alerts {
		var alert record
		if err := json.Unmarshal(raw, &alert); err != nil {
			b.Rejected = append(b.Rejected, fmt.Errorf("alert %d of the envelope: %w", i+1, err))
			continue
		}
		r.readAlert(b, &alert, envelope.Status, received)
	}
	if n := envelope.TruncatedAlerts; n != "" && n != "0" {
		b.Rejected = append(b.Rejected, fmt.Errorf("the sender left %.20s alerts out of this envelope: set max_alerts to 0", n))
	}
}

func (r *Reader) readAlert(b *Batch, alert *record, groupStatus scalar, received time.Time) {
	in, err := r.incident(alert, groupStatus, received)
	switch {
	case errors.Is(err, errNotOurs):
		b.Ignored++
	case err != nil:
		b.Rejected = append(b.Rejected, fmt.Errorf("alert %s: %w", alertID(alert.Labels), err))
	default:
		b.Incidents = append(b.Incidents, in)
	}
}

func (r *Reader) incident(alert *record, groupStatus scalar, received time.Time) (in schemas.Incident, err error) {
	known := alert.known()
	rule := r.rule(alert.Labels, known)
	place := r.place(known)
	if rule.Ignore || place.Port != "" && r.config.IgnorePorts.Matches(place.Port) {
		return in, errNotOurs
	}
	in = schemas.Incident{ID: alertID(alert.Labels), Fabric: cmp.Or(known.value(r.config.From.Fabric), r.config.Fabric)}
	if in.Status, in.Time, err = r.status(alert, groupStatus, received); err != nil || in.Status != schemas.Open {
		return in, err
	}
	if err := r.checkPlace(place, alert.Labels); err != nil {
		return in, err
	}
	in.Failure = fabric.Failure{Kind: rule.Kind, Place: place}
	switch in.Kind {
	case fabric.Loss:
		in.DropRate, err = amount(known, r.config.From.DropRate, cmp.Or(rule.DropRate, r.config.DropRate))
	case fabric.Capacity:
		in.Remaining, err = amount(known, r.config.From.Remaining, rule.Remaining)
	}
	return in, cmp.Or(err, in.Failure.Check())
}

// known gathers all that an alert says. A label beats an annotation of the same name.
func (r *record) known() fields {
	all := fields{}
	for name, value := range r.Values {
		all["values."+name] = value
	}
	maps.Copy(all, r.Annotations)
	maps.Copy(all, r.Labels)
	return all
}

var unprintable = regexp.MustCompile(`[^[:graph:]]+`)

// alertID is the alert's name and a digest of its labels. The sender's own fingerprint can be missing, or shared.
func alertID(labels fields) string {
	digest := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		fmt.Fprintf(digest, "%q=%q", name, labels[name])
	}
	return fmt.Sprintf("%.64s-%x", unprintable.ReplaceAllString(cmp.Or(labels["alertname"], "alert"), "_"), digest.Sum(nil)[:6])
}

// rule says what an alert means: by the first configured rule, else by the kind that it states, else by a guess.
func (r *Reader) rule(labels, known fields) pipeline.AlertRule {
	// Grafana raises these under a rule's own labels when it cannot evaluate the rule.
	if name := labels["alertname"]; name == "DatasourceNoData" || name == "DatasourceError" {
		return pipeline.AlertRule{Ignore: true}
	}
	for _, rule := range r.config.Rules {
		if matches(rule, labels) {
			return rule
		}
	}
	// A label called "kind" may be anybody's, so only our own values count.
	name, value := known.first(r.config.From.Kind)
	if kind := fabric.Kind(strings.ToLower(value)); isKind(kind) || value != "" && name != "kind" {
		return pipeline.AlertRule{Kind: kind}
	}
	kind := r.guess(labels["alertname"], known)
	return pipeline.AlertRule{Kind: kind, Ignore: kind == "" || !r.config.Guess}
}

var (
	aboutLink = regexp.MustCompile(`(?i:interface|link|intf|port(s?$|[^e])|fcs|crc|oper.?stat)|\b[iI]f[A-Z_]`)
	// A protocol's session can end on a sound link, and a shut port is no fault.
	aboutElse  = regexp.MustCompile(`(?i)bgp|bfd|ospf|is-?is|lldp|lacp|admin|flap|(re|ex|im|sup|trans)port`)
	lossWords  = regexp.MustCompile(`(?i)fcs|crc|corrupt|loss|err`)
	downWords  = regexp.MustCompile(`(?i)down|oper.?stat`)
	switchDown = regexp.MustCompile(`(?i)^(network.?)?switch.?(is.?)?down$`)
)

// guess reads a kind from an alert's name. It errs towards none, since a wrong guess steers the network.
func (r *Reader) guess(name string, known fields) fabric.Kind {
	from := r.config.From
	portLabel, port := known.first(from.Port)
	switch onLink := port != "" || known.value(from.Peer) != ""; {
	case known.value(from.Device) == "":
	case !onLink && switchDown.MatchString(name):
		return fabric.Down
	case !onLink:
	case known.value(from.DropRate) != "":
		return fabric.Loss
	case aboutElse.MatchString(name), !aboutLink.MatchString(name) && (portLabel == "name" || portLabel == "port"):
	case known.value(from.Remaining) != "":
		return fabric.Capacity
	case lossWords.MatchString(name):
		return fabric.Loss
	case downWords.MatchString(name):
		return fabric.Down
	}
	return ""
}

func (r *Reader) place(known fields) fabric.Place {
	from := r.config.From
	p := fabric.Place{Switch: known.value(from.Device), Port: known.value(from.Port)}
	if peer := known.value(from.Peer); peer != "" && p.Switch != "" {
		p.Link, p.Switch = []string{p.Switch, peer}, ""
	}
	return p
}

var portLike = regexp.MustCompile(`(?i)^if(index|alias|name|descr)$|interface|^intf|^iface|^port`)

// checkPlace keeps an alert about one port from being taken for one about its whole switch.
func (r *Reader) checkPlace(p fabric.Place, labels fields) error {
	if p.Switch == "" && p.Link == nil {
		return fmt.Errorf("no label names its device: add one of %s, or list yours under alerts.from.device", strings.Join(r.config.From.Device, ", "))
	}
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		if p.Port == "" && p.Link == nil && portLike.MatchString(name) && labels[name] != "" {
			return fmt.Errorf("its label %s suggests a port, and none of %s names it: add one, or list yours under alerts.from.port", name, strings.Join(r.config.From.Port, ", "))
		}
	}
	return nil
}

func amount(known fields, names []string, fallback input.Share) (share input.Share, err error) {
	name, text := known.first(names)
	switch {
	case text != "":
		err = document.At(share.UnmarshalText([]byte(text)), name)
		return share, err
	case fallback == 0:
		return 0, fmt.Errorf("it does not say how much: add an annotation, one of %s", strings.Join(names, ", "))
	}
	return fallback, nil
}

// status goes by the alert's own status, else its group's, else whether it has ended.
func (r *Reader) status(alert *record, groupStatus scalar, received time.Time) (schemas.Status, time.Time, error) {
	starts, errStarts := r.time(alert.StartsAt)
	ends, errEnds := r.time(alert.EndsAt)
	if err := cmp.Or(document.At(errStarts, "startsAt"), document.At(errEnds, "endsAt")); err != nil {
		return "", time.Time{}, err
	}
	own := strings.ToLower(string(alert.Status))
	if strings.HasPrefix(own, "{") { // Alertmanager's API lists only alerts that fire.
		own = "firing"
	}
	if own != "" && own != "firing" && own != "resolved" {
		return "", time.Time{}, fmt.Errorf("its status is %.40q, not firing or resolved", own)
	}
	ended := !ends.IsZero() && (received.IsZero() || !ends.After(received))
	status, at := schemas.Open, starts
	if own == "resolved" || own == "" && (groupStatus == "resolved" || ended) {
		status, at = schemas.Resolved, ends
	}
	if !received.IsZero() {
		at = received
	}
	return status, at, nil
}

func matches(r pipeline.AlertRule, labels fields) bool {
	for name, pattern := range r.Match {
		if !pattern.Matches(labels[name]) {
			return false
		}
	}
	return true
}

func isKind(k fabric.Kind) bool { return k == fabric.Loss || k == fabric.Capacity || k == fabric.Down }
