#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <optional>
#include <vector>

#include "conformance/captures/frame.hpp"
#include "proto/wire/reader.hpp"

namespace deskproto::captures {

using OwnedFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// libpcap turns down a pcapng whose interfaces differ in link type or snapshot length, which is
/// what Wireshark and mergecap write for more than one interface. Calls throw a `Failure` that
/// says only what is wrong.
class PcapngReader {
 public:
  explicit PcapngReader(OwnedFile file);

  /// Its bytes live until the next call. Nothing at the end.
  std::optional<Frame> next();

 private:
  struct Interface {
    int link = 0;
    std::uint32_t snapshot = 0;
    std::uint64_t ticks_per_second = 1'000'000;
    double first_second = 0;
  };

  /// Gives its type, and leaves its content in `block_`.
  std::optional<std::uint32_t> read_block();
  void read_more(std::size_t count);
  void start_section(proto::wire::Reader& in);
  void add_interface(proto::wire::Reader& in);
  Frame read_packet(proto::wire::Reader& in, std::uint32_t type);

  std::uint16_t read16(proto::wire::Reader& in) const;
  std::uint32_t read32(proto::wire::Reader& in) const;

  OwnedFile file_;
  std::vector<std::uint8_t> buffer_;
  proto::Bytes block_;
  bool big_endian_ = false;
  bool in_section_ = false;
  std::vector<Interface> interfaces_;
  Frame latest_;
};

}  // namespace deskproto::captures
