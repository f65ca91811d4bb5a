// Carries out an emulator.Plan with ns-3's TCP, over the same model of links as network.go.
// It reads the plan as ns3.go writes it, and prints an emulator.Result as JSON. Times are nanoseconds.
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/virtual-net-device.h>

#include <array>
#include <iostream>
#include <random>
#include <vector>

using namespace ns3;

namespace {

enum Side { kSender, kReceiver };

// ns-3 searches a host's sockets linearly, so flows are spread over pairs of hosts and told apart there by port.
constexpr size_t kHostPairs = 4096, kFirstPort = 1024, kListenPort = 100;
// The Ethernet header, and the timestamp option that Linux would add.
constexpr int kOverhead = 14 + 12;
const char* const kAddress[] = {"10.99.0.1", "10.99.0.2"};

// ns-3's DCTCP answers a loss as it does a mark, so on an uncongested path it does not slow down at all.
// This one halves its window, as RFC 8257 requires and Linux does.
class Dctcp : public TcpDctcp {
 public:
  static TypeId GetTypeId() {
    static TypeId id = TypeId("swarm::Dctcp").SetParent<TcpDctcp>().AddConstructor<Dctcp>();
    return id;
  }
  Ptr<TcpCongestionOps> Fork() override { return CopyObject<Dctcp>(this); }
  uint32_t GetSsThresh(Ptr<const TcpSocketState> tcb, uint32_t inFlight) override {
    return tcb->m_congState == TcpSocketState::CA_RECOVERY ? Half(*tcb) : TcpDctcp::GetSsThresh(tcb, inFlight);
  }
  void CwndEvent(Ptr<TcpSocketState> tcb, const TcpSocketState::TcpCAEvent_t event) override {
    if (event == TcpSocketState::CA_EVENT_LOSS && tcb->m_congState != TcpSocketState::CA_LOSS) tcb->m_ssThresh = Half(*tcb);
    TcpDctcp::CwndEvent(tcb, event);
  }

 private:
  static uint32_t Half(const TcpSocketState& tcb) { return std::max(tcb.m_cWnd.Get() / 2, 2 * tcb.m_segmentSize); }
};

struct Link {
  double perByte, drop;
  int64_t delay, buffer, mark;
  bool watch;
  int64_t idleFrom = 0, accepted = 0, arrived = 0, overflowed = 0;
  std::string samples;
};

struct Flow {
  int64_t start, bytes;
  bool watch;
  std::array<std::vector<int>, 2> path;
  int64_t began = 0, ended = 0, sent = 0, received = 0, lastData = 0, timeouts = 0;
  std::string samples;
};

struct Host {
  Ptr<Node> node;
  Ptr<VirtualNetDevice> device;
};

int64_t duration, interval, minRto;
size_t finished;
std::vector<Link> links;
std::vector<Flow> flows;
std::vector<std::array<Host, 2>> hosts;
std::mt19937_64 generator;

int64_t Clock() { return Simulator::Now().GetNanoSeconds(); }
size_t FlowOf(size_t pair, int senderPort) { return (senderPort - kFirstPort) * kHostPairs + pair; }

void MarkCongestion(Ptr<Packet> packet) {
  Ipv4Header ip;
  packet->RemoveHeader(ip);
  if (ip.GetEcn() != Ipv4Header::ECN_NotECT) ip.SetEcn(Ipv4Header::ECN_CE);
  packet->AddHeader(ip);
}

// Returns how long the packet stays in the queue, or -1 if it is lost.
int64_t Transmit(Link& link, Ptr<Packet> packet) {
  link.arrived++;
  int64_t wait = std::max<int64_t>(0, link.idleFrom - Clock()), size = packet->GetSize() + kOverhead;
  if (wait > link.buffer * link.perByte) {
    link.overflowed++;
    return -1;
  }
  if (link.mark > 0 && wait >= link.mark * link.perByte) MarkCongestion(packet);
  link.accepted += size;
  wait += std::llround(size * link.perByte);
  link.idleFrom = Clock() + wait;
  return (generator() >> 11) * 0x1p-53 < link.drop ? -1 : wait;
}

// The handshake, and whatever follows a flow's end, meets only delay.
void Forward(Ptr<Packet> packet, size_t flow, int side, size_t hop, bool exempt) {
  const std::vector<int>& path = flows[flow].path[side];
  if (hop == path.size()) {
    Ptr<VirtualNetDevice> device = hosts[flow % kHostPairs][1 - side].device;
    device->Receive(packet, Ipv4L3Protocol::PROT_NUMBER, device->GetAddress(), device->GetAddress(), NetDevice::PACKET_HOST);
    return;
  }
  Link& link = links[path[hop]];
  int64_t wait = exempt ? 0 : Transmit(link, packet);
  if (wait >= 0) Simulator::Schedule(NanoSeconds(wait + link.delay), Forward, packet, flow, side, hop + 1, exempt);
}

bool Send(size_t pair, int side, Ptr<Packet> packet, const Address&, const Address&, uint16_t) {
  uint8_t head[40];
  if (packet->CopyData(head, sizeof head) < sizeof head || head[9] != TcpL4Protocol::PROT_NUMBER) return true;
  const uint8_t* tcp = head + 20;
  size_t id = FlowOf(pair, tcp[2 * side] << 8 | tcp[2 * side + 1]);
  Flow& flow = flows.at(id);
  if (!flow.ended && packet->GetSize() > 20u + (tcp[12] >> 4) * 4) {
    // Unlike Linux, ns-3 waits the minimum RTO itself, without adding an RTT.
    if (flow.lastData) flow.timeouts += (Clock() - flow.lastData) / minRto;
    flow.lastData = Clock();
  }
  Forward(packet->Copy(), id, side, 0, flow.ended || tcp[13] & TcpHeader::SYN);
  return true;
}

void Write(size_t id, Ptr<Socket> socket, uint32_t) {
  Flow& flow = flows[id];
  if (!flow.began) flow.began = Clock();
  int64_t size = std::min<int64_t>(flow.bytes - flow.sent, socket->GetTxAvailable());
  if (size == 0 || (size < 65536 && size < flow.bytes - flow.sent)) return;
  if (socket->Send(Create<Packet>(size)) > 0) flow.sent += size;
}

void Drain(size_t id, Ptr<Socket> socket) {
  Flow& flow = flows[id];
  for (Ptr<Packet> data; (data = socket->Recv()) && data->GetSize() > 0;) flow.received += data->GetSize();
  if (flow.ended || flow.received < flow.bytes) return;
  flow.ended = Clock();
  Simulator::ScheduleNow([socket] { socket->Close(); });
  if (++finished == flows.size()) Simulator::Stop();
}

void Accept(size_t pair, Ptr<Socket> socket, const Address& from) {
  socket->SetRecvCallback(MakeBoundCallback(Drain, FlowOf(pair, InetSocketAddress::ConvertFrom(from).GetPort())));
}

void Connected(size_t id, Ptr<Socket> socket) {
  socket->SetSendCallback(MakeBoundCallback(Write, id));
  Write(id, socket, 0);
}

void Connect(size_t id) {
  Ptr<Socket> socket = Socket::CreateSocket(hosts[id % kHostPairs][kSender].node, TcpSocketFactory::GetTypeId());
  socket->Bind(InetSocketAddress(kAddress[kSender], kFirstPort + id / kHostPairs));
  socket->SetConnectCallback(MakeBoundCallback(Connected, id), MakeNullCallback<void, Ptr<Socket>>());
  socket->Connect(InetSocketAddress(kAddress[kReceiver], kListenPort));
}

Host NewHost(size_t pair, int side) {
  Host host{CreateObject<Node>(), CreateObject<VirtualNetDevice>()};
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
  stack.Install(host.node);
  host.device->SetAddress(Mac48Address::Allocate());
  host.device->SetMtu(10000);
  host.device->SetSendCallback(MakeBoundCallback(Send, pair, side));
  host.node->AddDevice(host.device);
  Ptr<Ipv4> ip = host.node->GetObject<Ipv4>();
  uint32_t interface = ip->AddInterface(host.device);
  ip->AddAddress(interface, Ipv4InterfaceAddress(kAddress[side], "255.255.255.0"));
  ip->SetUp(interface);
  if (side == kSender) return host;
  Ptr<Socket> listener = Socket::CreateSocket(host.node, TcpSocketFactory::GetTypeId());
  listener->Bind(InetSocketAddress(Ipv4Address::GetAny(), kListenPort));
  listener->Listen();
  listener->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(), MakeBoundCallback(Accept, pair));
  return host;
}

void Append(std::string& list, const std::string& item) { list += (list.empty() ? "" : ",") + item; }

std::string Progress(const Flow& flow) {
  return "\"Received\":" + std::to_string(flow.received) + ",\"Timeouts\":" + std::to_string(flow.timeouts);
}

void SampleLink(Link* link) {
  double queued = std::max<int64_t>(0, link->idleFrom - Clock()) / link->perByte;
  Append(link->samples, "{\"Queued\":" + std::to_string(queued) + ",\"Sent\":" + std::to_string(link->accepted - queued) +
                            ",\"Arrived\":" + std::to_string(link->arrived) + ",\"Overflowed\":" + std::to_string(link->overflowed) + "}");
  Simulator::Schedule(NanoSeconds(interval), SampleLink, link);
}

void SampleFlow(Flow* flow) {
  Append(flow->samples, "{" + Progress(*flow) + "}");
  Simulator::Schedule(NanoSeconds(interval), SampleFlow, flow);
}

void Configure(int mss, int initialWindow) {
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(Dctcp::GetTypeId()));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(mss));
  Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(initialWindow));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 23));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 24));
  Config::SetDefault("ns3::TcpSocket::DataRetries", UintegerValue(15));
  // Linux acknowledges at once in slow start and around losses. ns-3 has no such mode, so it always does here.
  Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(1));
  Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(NanoSeconds(minRto)));
  Config::SetDefault("ns3::TcpSocketBase::ClockGranularity", TimeValue(MicroSeconds(1)));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));  // they count whole milliseconds
}

void ReadPlan() {
  uint64_t seed;
  size_t linkCount, flowCount, hops;
  int mss, initialWindow;
  std::cin >> duration >> interval >> seed >> mss >> initialWindow >> minRto >> linkCount >> flowCount;
  generator.seed(seed);
  Configure(mss, initialWindow);
  links.resize(linkCount);
  for (Link& link : links) std::cin >> link.perByte >> link.delay >> link.buffer >> link.mark >> link.drop >> link.watch;
  flows.resize(flowCount);
  for (Flow& flow : flows) {
    std::cin >> flow.start >> flow.bytes >> flow.watch;
    for (std::vector<int>& path : flow.path) {
      std::cin >> hops;
      path.resize(hops);
      for (int& link : path) std::cin >> link;
    }
  }
  NS_ABORT_MSG_IF(!std::cin, "the plan is cut short");
}

void PrintResult() {
  std::cout << "{\"Flows\":[";
  for (const Flow& flow : flows) {
    int64_t elapsed = flow.began ? (flow.ended ? flow.ended : Clock()) - flow.began : 0;
    std::cout << (&flow == &flows[0] ? "{" : ",\n{") << Progress(flow) << ",\"Began\":" << flow.began << ",\"Elapsed\":" << elapsed
              << ",\"Finished\":" << (flow.ended ? "true" : "false") << ",\"Samples\":[" << flow.samples << "]}";
  }
  std::cout << "],\"Links\":[";
  for (const Link& link : links) std::cout << (&link == &links[0] ? "[" : ",[") << link.samples << "]";
  std::cout << "]}\n";
}

}  // namespace

int main() {
  ReadPlan();
  for (size_t pair = 0; pair < std::min(kHostPairs, flows.size()); pair++) hosts.push_back({NewHost(pair, kSender), NewHost(pair, kReceiver)});
  for (size_t id = 0; id < flows.size(); id++) {
    Simulator::Schedule(NanoSeconds(flows[id].start), Connect, id);
    if (flows[id].watch) Simulator::Schedule(NanoSeconds(interval), SampleFlow, &flows[id]);
  }
  for (Link& link : links) {
    if (link.watch) Simulator::Schedule(NanoSeconds(interval), SampleLink, &link);
  }
  Simulator::Stop(NanoSeconds(duration));
  Simulator::Run();
  PrintResult();
  std::cout.flush();
  std::_Exit(0);  // taking thousands of sockets apart would only cost time
}
