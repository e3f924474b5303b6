#include "conformance/captures/packet.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <pcap/dlt.h>

#include <algorithm>

#include "proto/wire/reader.hpp"

namespace deskproto::captures {
namespace {

using namespace proto::wire::integers;
using proto::wire::Reader;

struct LinkHeader {
  int link = 0;
  std::size_t size = 0;
  std::optional<std::size_t> ether_type_at;  ///< Without one, the IP header's version decides.
};

constexpr std::array link_headers = std::to_array<LinkHeader>({
    {DLT_EN10MB, 14, 12},
    {DLT_LINUX_SLL, 16, 14},
    {DLT_LINUX_SLL2, 20, 0},
    {DLT_NULL, 4},
    {DLT_LOOP, 4},
    {DLT_RAW, 0},
    {DLT_IPV4, 0},
    {DLT_IPV6, 0},
});

const LinkHeader* find_header(int link) {
  const auto* found = std::ranges::find(link_headers, link, &LinkHeader::link);
  return found == link_headers.end() ? nullptr : found;
}

/// True if an IP packet follows.
bool skip_link_header(Reader& in, const LinkHeader& link) {
  constexpr unsigned ipv4 = 0x0800, ipv6 = 0x86DD, vlan = 0x8100, outer_vlan = 0x88A8,
                     older_outer_vlan = 0x9100;
  const proto::Bytes header = in.take(link.size);
  if (!in || !link.ether_type_at) return static_cast<bool>(in);
  unsigned type = u16.load(&header[*link.ether_type_at]);
  while (in && (type == vlan || type == outer_vlan || type == older_outer_vlan)) {
    in.take(2);
    type = in.read(u16);
  }
  return in && (type == ipv4 || type == ipv6);
}

void read_hosts(Reader& in, Datagram& datagram, bool ipv6) {
  for (Address* address : {&datagram.source, &datagram.destination}) {
    address->ipv6 = ipv6;
    proto::copy_bytes(in.take(ipv6 ? 16 : 4), address->host.data());
  }
}

// These two stop at the payload, and give the size that the whole IP packet claims. That is 0
// where a network card was left to split the packet.

std::optional<std::size_t> read_ipv4(Reader& in, Datagram& datagram) {
  constexpr std::size_t fixed_size = 20;
  const std::size_t header_size = (in.read(u8) & 0x0FU) * 4;
  in.take(1);
  const std::size_t size = in.read(u16);
  datagram.identification = in.read(u16);
  const unsigned fragment = in.read(u16);
  datagram.more = (fragment & 0x2000) != 0;
  datagram.offset = std::size_t{fragment & 0x1FFF} * 8;
  in.take(1);
  const unsigned protocol = in.read(u8);
  in.take(2);
  read_hosts(in, datagram, false);
  if (protocol != IPPROTO_TCP || header_size < fixed_size) return std::nullopt;
  in.take(header_size - fixed_size);
  return size;
}

std::optional<std::size_t> read_ipv6(Reader& in, Datagram& datagram) {
  constexpr std::size_t fixed_size = 40;
  in.take(4);
  const std::size_t size = in.read(u16);
  unsigned next = in.read(u8);
  in.take(1);
  read_hosts(in, datagram, true);
  while (in && (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)) {
    next = in.read(u8);
    in.take(std::size_t{in.read(u8)} * 8 + 6);
  }
  if (next == IPPROTO_FRAGMENT) {
    next = in.read(u8);
    in.take(1);
    const unsigned fragment = in.read(u16);
    datagram.more = (fragment & 1) != 0;
    datagram.offset = fragment & 0xFFF8;
    datagram.identification = in.read(u32);
  }
  if (next != IPPROTO_TCP) return std::nullopt;
  return size == 0 ? 0 : fixed_size + size;
}

bool read_tcp_header(Reader& in, Segment& segment) {
  constexpr std::size_t fixed_size = 20, read_size = 14;
  constexpr unsigned fin = 0x01, syn = 0x02, reset = 0x04, ack = 0x10;
  segment.source.port = in.read(u16);
  segment.destination.port = in.read(u16);
  segment.sequence = in.read(u32);
  const std::uint32_t acknowledgement = in.read(u32);
  const std::size_t header_size = std::size_t{in.read(u8)} / 16 * 4;
  const unsigned flags = in.read(u8);
  if (header_size < fixed_size) return false;
  in.take(header_size - read_size);
  if ((flags & ack) != 0) segment.acknowledgement = acknowledgement;
  segment.syn = (flags & syn) != 0;
  segment.fin = (flags & fin) != 0;
  segment.reset = (flags & reset) != 0;
  return static_cast<bool>(in);
}

}  // namespace

std::string Address::to_string() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(ipv6 ? AF_INET6 : AF_INET, host.data(), text.data(), text.size());
  return ipv6 ? fmt::format("[{}]:{}", text.data(), port) : fmt::format("{}:{}", text.data(), port);
}

bool can_parse_link(int link) { return find_header(link) != nullptr; }

std::optional<Datagram> parse_frame(int link, proto::Bytes frame) {
  const LinkHeader* header = find_header(link);
  Reader in{frame};
  if (header == nullptr || !skip_link_header(in, *header) || in.rest().empty()) return std::nullopt;

  Datagram datagram;
  const std::size_t start = in.position();
  const unsigned version = in.rest().front() / 16U;
  if (version != 4 && version != 6) return std::nullopt;
  const auto claimed = version == 4 ? read_ipv4(in, datagram) : read_ipv6(in, datagram);
  if (!claimed || !in) return std::nullopt;

  // Short frames are padded, so it is the IP header that says where the payload ends.
  const std::size_t end = *claimed == 0 ? frame.size() : start + *claimed;
  if (end < in.position()) return std::nullopt;
  datagram.payload = proto::up_to(in.rest(), end - in.position());
  datagram.cut_off = end - in.position() - datagram.payload.size();
  return datagram;
}

std::optional<Segment> parse_segment(const Datagram& datagram) {
  Segment segment{datagram.source, datagram.destination};
  Reader in{datagram.payload};
  if (!read_tcp_header(in, segment)) return std::nullopt;
  segment.payload = in.rest();
  segment.cut_off = datagram.cut_off;
  return segment;
}

}  // namespace deskproto::captures
