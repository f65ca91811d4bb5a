// Plays routed flows in SimGrid, as pure max-min sharing with no delay.
//
// Input:  LINKS FLOWS END, then each link's bytes a second, then for each flow in order
//         of its start: START BYTES HOPS LINK...
// Output: the simulation's CPU seconds, then each flow's bytes a second. A flow that is
//         still running at END counts the bytes that it has sent.
#include <simgrid/s4u.hpp>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <string>
#include <vector>

namespace s4u = simgrid::s4u;

struct Flow {
  double start, bytes, finish = -1;
  s4u::Host* source;
  s4u::CommPtr comm;
};

// A star zone routes from a host over that host's own list of links, so a host for each flow pins its path.
static s4u::Host* read_platform(size_t link_count, std::vector<Flow>& flows) {
  auto* zone = s4u::create_star_zone("fabric");
  std::vector<s4u::Link*> links;
  for (size_t i = 0; i < link_count; i++) {
    double rate;
    std::cin >> rate;
    links.push_back(zone->create_link("link" + std::to_string(i), rate)->seal());
  }
  for (size_t i = 0; i < flows.size(); i++) {
    size_t hops, link;
    std::cin >> flows[i].start >> flows[i].bytes >> hops;
    std::vector<s4u::LinkInRoute> path;
    while (path.size() < hops && std::cin >> link) path.emplace_back(links.at(link));
    flows[i].source = zone->create_host("source" + std::to_string(i), 1)->seal();
    zone->add_route(flows[i].source->get_netpoint(), nullptr, nullptr, nullptr, path, true);
  }
  auto* sink = zone->create_host("sink", 1)->seal();
  zone->add_route(sink->get_netpoint(), nullptr, nullptr, nullptr, std::vector<s4u::LinkInRoute>{}, true);
  zone->seal();
  return sink;
}

static void play(std::vector<Flow>& flows, s4u::Host* sink, double end) {
  const std::clock_t began = std::clock();
  for (auto& flow : flows) {
    s4u::this_actor::sleep_until(flow.start);
    s4u::Actor::create("flow", sink, [&flow, sink] {
      flow.comm = s4u::Comm::sendto_async(flow.source, sink, static_cast<uint64_t>(flow.bytes));
      flow.comm->wait();
      flow.finish = s4u::Engine::get_clock();
      flow.comm = nullptr;
    });
  }
  s4u::this_actor::sleep_until(end);
  std::printf("%.6f\n", static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC);
  for (auto& flow : flows) {
    const bool done = flow.finish >= 0;
    const double sent = done ? flow.bytes : flow.comm ? flow.bytes - flow.comm->get_remaining() : 0;
    std::printf("%.9g\n", sent / ((done ? flow.finish : end) - flow.start));
  }
  std::fflush(stdout);
  std::_Exit(0);  // the flows that are left need not finish
}

int main(int argc, char** argv) {
  s4u::Engine engine(&argc, argv);
  for (auto* setting : {"network/model:CM02", "network/crosstraffic:0", "network/TCP-gamma:0", "network/optim:Full", "contexts/stack-size:64"})
    s4u::Engine::set_config(setting);
  size_t links = 0, count = 0;
  double end = 0;
  std::cin >> links >> count >> end;
  std::vector<Flow> flows(count);
  auto* sink = read_platform(links, flows);
  if (!std::cin) {
    std::cerr << "the input is cut short or malformed\n";
    return 1;
  }
  s4u::Actor::create("arrivals", sink, [&] { play(flows, sink, end); });
  engine.run();
  return 1;
}
