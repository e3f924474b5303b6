#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "conformance/captures/follower.hpp"
#include "conformance/captures/pcapng_writer.hpp"

namespace deskproto::captures {

/// Makes up the packets that one connection would have had, had it gone straight to the server.
class TcpTrace {
 public:
  /// Writes the opening handshake. `number` tells apart connections between the same ports.
  TcpTrace(PcapngWriter& file, const Address& client, const Address& server, unsigned number);

  void data(Side from, proto::Bytes bytes);
  void finish(Side from);
  void reset(Side from);

 private:
  void add_segment(Side from, unsigned flags, proto::Bytes payload = {});

  PcapngWriter& file_;
  std::array<Address, 2> ends_;
  std::array<std::uint32_t, 2> sequences_{};
  std::vector<std::uint8_t> packet_;
};

}  // namespace deskproto::captures
