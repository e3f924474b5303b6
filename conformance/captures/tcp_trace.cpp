#include "conformance/captures/tcp_trace.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>

#include "proto/wire/writer.hpp"

namespace deskproto::captures {
namespace {

using namespace proto::wire::integers;

constexpr std::size_t largest_payload = 65'000;
constexpr std::size_t most_header_bytes = 40 + 28;
constexpr std::uint8_t hop_limit = 64;
/// The largest segment and window scale, so that analysers see nothing amiss in ours.
constexpr std::array<std::uint8_t, 8> syn_options{TCPOPT_MAXSEG,
                                                  4,
                                                  largest_payload >> 8,
                                                  largest_payload & 255,
                                                  TCPOPT_NOP,
                                                  TCPOPT_WINDOW,
                                                  3,
                                                  14};

Address as_ipv6(Address address) {
  if (address.ipv6) return address;
  std::ranges::rotate(address.host, address.host.begin() + 4);
  address.host[10] = address.host[11] = 0xFF;
  address.ipv6 = true;
  return address;
}

proto::Bytes host_of(const Address& address) {
  return {address.host.data(), address.ipv6 ? 16U : 4U};
}

/// Of 16-bit words, as RFC 1071 has it.
std::uint64_t word_sum(proto::Bytes bytes) {
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) sum += i % 2 == 0 ? bytes[i] * 256U : bytes[i];
  return sum;
}

std::uint16_t checksum_of(std::uint64_t sum) {
  while (sum > 0xFFFF) sum = (sum & 0xFFFF) + (sum >> 16);
  return static_cast<std::uint16_t>(~sum);
}

void write_ip_header(proto::wire::Writer& out, const Address& from, const Address& to,
                     std::size_t tcp_size) {
  if (from.ipv6) {
    out.write(u32, 6U << 28);
    out.write(u16, tcp_size);
    out.write(u8, IPPROTO_TCP);
    out.write(u8, hop_limit);
  } else {
    constexpr std::uint32_t do_not_fragment = 0x4000;
    out.write(u16, 0x4500);
    out.write(u16, 20 + tcp_size);
    out.write(u32, do_not_fragment);
    out.write(u8, hop_limit);
    out.write(u8, IPPROTO_TCP);
    out.write(u16, checksum_of(word_sum(*out.result()) + word_sum(host_of(from)) +
                               word_sum(host_of(to))));
  }
  out.write(host_of(from));
  out.write(host_of(to));
}

}  // namespace

TcpTrace::TcpTrace(PcapngWriter& file, const Address& client, const Address& server,
                   unsigned number)
    : file_{file}, ends_{client, server}, sequences_{number << 20, ~number << 20} {
  if (client.ipv6 != server.ipv6) ends_ = {as_ipv6(client), as_ipv6(server)};
  add_segment(Side::client, TH_SYN);
  add_segment(Side::server, TH_SYN | TH_ACK);
  add_segment(Side::client, TH_ACK);
}

void TcpTrace::data(Side from, proto::Bytes bytes) {
  while (!bytes.empty()) {
    const proto::Bytes payload = proto::up_to(bytes, largest_payload);
    add_segment(from, TH_PUSH | TH_ACK, payload);
    add_segment(opposite(from), TH_ACK);
    bytes = bytes.subspan(payload.size());
  }
}

void TcpTrace::finish(Side from) {
  add_segment(from, TH_FIN | TH_ACK);
  add_segment(opposite(from), TH_ACK);
}

void TcpTrace::reset(Side from) { add_segment(from, TH_RST | TH_ACK); }

void TcpTrace::add_segment(Side from, unsigned flags, proto::Bytes payload) {
  const Address& source = ends_[index_of(from)];
  const Address& destination = ends_[index_of(opposite(from))];
  const proto::Bytes options = (flags & TH_SYN) != 0 ? proto::Bytes{syn_options} : proto::Bytes{};
  const std::size_t header_size = 20 + options.size();
  const std::size_t size = header_size + payload.size();

  packet_.resize(most_header_bytes + payload.size());
  proto::wire::Writer out{packet_};
  write_ip_header(out, source, destination, size);
  const std::size_t start = out.size();
  out.write(u16, source.port);
  out.write(u16, destination.port);
  out.write(u32, sequences_[index_of(from)]);
  out.write(u32, (flags & TH_ACK) != 0 ? sequences_[index_of(opposite(from))] : 0);
  out.write(u8, header_size / 4 * 16);
  out.write(u8, flags);
  out.write(u16, UINT16_MAX);  // The window.
  const std::size_t checksum_at = out.size();
  out.write(u32, 0);
  out.write(options);
  out.write(payload);

  const proto::Bytes packet = *out.result();
  out.patch(checksum_at, u16,
            checksum_of(word_sum(host_of(source)) + word_sum(host_of(destination)) + IPPROTO_TCP +
                        size + word_sum(packet.subspan(start))));
  file_.add(packet);
  const bool counts_as_a_byte = (flags & (TH_SYN | TH_FIN)) != 0;
  sequences_[index_of(from)] +=
      static_cast<std::uint32_t>(payload.size()) + (counts_as_a_byte ? 1 : 0);
}

}  // namespace deskproto::captures
