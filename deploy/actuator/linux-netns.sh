#!/bin/sh
# A hook for Linux routers that each live in a network namespace named $NETNS_PREFIX and the device's name.
# Weights go on the default route. For other devices, replace the body of each case.
#
#   disable_link | enable_link      DEVICE PORT
#   drain_switch | undrain_switch   DEVICE PORT...
#   wcmp                            DEVICE PORT=WEIGHT...
#   ecmp                            DEVICE
#   move_traffic | return_traffic   DEVICE [TO...]
set -euf
action=$1
namespace=${NETNS_PREFIX:-}$2
shift 2

set_ports() {
	state=$1
	shift
	for port; do ip -n "$namespace" link set dev "$port" "$state"; done
}

# Next hops that are not named get the weight 1.
set_weights() {
	route=$(ip -n "$namespace" route show default)
	hops=$(echo "$route" | awk -v weights="$*" '
		BEGIN { n = split(weights, pairs, " "); for (i = 1; i <= n; i++) { split(pairs[i], p, "="); weight[p[1]] = p[2] } }
		$1 == "nexthop" { print "nexthop via", $3, "dev", $5, "weight", ($5 in weight ? weight[$5] : 1) }')
	case $route in
	*dead*) echo "a next hop of $namespace is down, and rewriting the route would lose it" >&2; exit 1 ;;
	esac
	# shellcheck disable=SC2086 # the hops are words
	ip -n "$namespace" route replace default $hops
}

case $action in
disable_link | drain_switch) set_ports down "$@" ;;
enable_link | undrain_switch) set_ports up "$@" ;;
wcmp) set_weights "$@" ;;
ecmp) set_weights ;;
*) echo "$action is not something that a router can do" >&2; exit 1 ;;
esac
