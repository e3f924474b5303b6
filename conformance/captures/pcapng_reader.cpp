#include "conformance/captures/pcapng_reader.hpp"

#include <fmt/format.h>
#include <pcap/dlt.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "conformance/captures/pcapng.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {
namespace {

using namespace proto::wire::integers;
using proto::wire::Reader;

constexpr std::size_t smallest_block = 12;
constexpr std::size_t largest_block = 16U << 20;
constexpr std::size_t most_interfaces = 65536;

std::uint64_t ticks_for(unsigned resolution) {
  const unsigned base = resolution < 0x80 ? 10 : 2;
  std::uint64_t ticks = 1;
  for (unsigned i = 0; i < resolution % 0x80; ++i) {
    if (ticks > UINT64_MAX / base) throw Failure{"an interface has an impossible time resolution"};
    ticks *= base;
  }
  return ticks;
}

void require_whole(const Reader& in) {
  if (!in) throw Failure{"a block is too short for what it holds"};
}

}  // namespace

PcapngReader::PcapngReader(OwnedFile file) : file_{std::move(file)} {
  read_block();
  Reader in{block_};
  start_section(in);
}

std::uint16_t PcapngReader::read16(Reader& in) const {
  return big_endian_ ? in.read(u16) : in.read(u16le);
}

std::uint32_t PcapngReader::read32(Reader& in) const {
  return big_endian_ ? in.read(u32) : in.read(u32le);
}

void PcapngReader::read_more(std::size_t count) {
  const std::size_t held = buffer_.size();
  buffer_.resize(held + count);
  if (std::fread(buffer_.data() + held, 1, count, file_.get()) == count) return;
  throw Failure{std::ferror(file_.get()) != 0 ? std::strerror(errno) : "it ends within a block"};
}

std::optional<std::uint32_t> PcapngReader::read_block() {
  const int first = std::getc(file_.get());
  if (first == EOF && std::ferror(file_.get()) != 0) throw Failure{std::strerror(errno)};
  if (first == EOF) return std::nullopt;
  buffer_.assign(1, static_cast<std::uint8_t>(first));
  read_more(smallest_block - 1);
  // A section's type reads the same in either byte order, and its third word says which it has.
  if (u32.load(buffer_.data()) == pcapng::section_block) {
    big_endian_ = u32.load(&buffer_[8]) == pcapng::byte_order_magic;
    in_section_ = big_endian_ || u32le.load(&buffer_[8]) == pcapng::byte_order_magic;
  }
  if (!in_section_) throw Failure{"unknown file format"};

  Reader head{buffer_};
  const std::uint32_t type = read32(head);
  const std::size_t size = read32(head);
  if (size < smallest_block || size > largest_block || size % 4 != 0) {
    throw Failure{fmt::format("a block claims to have {} bytes", size)};
  }
  read_more(size - smallest_block);
  Reader in{proto::Bytes{buffer_}.subspan(8)};
  block_ = in.take(size - smallest_block);
  if (read32(in) != size) throw Failure{"a block's two lengths differ"};
  return type;
}

std::optional<Frame> PcapngReader::next() {
  while (const std::optional<std::uint32_t> type = read_block()) {
    Reader in{block_};
    switch (*type) {
      case pcapng::section_block: start_section(in); break;
      case pcapng::interface_block: add_interface(in); break;
      case pcapng::obsolete_packet_block:
      case pcapng::simple_packet_block:
      case pcapng::enhanced_packet_block: return read_packet(in, *type);
      default: break;
    }
  }
  return std::nullopt;
}

void PcapngReader::start_section(Reader& in) {
  in.take(4);
  const unsigned version = read16(in);
  if (version != pcapng::major_version) throw Failure{fmt::format("it is of version {}", version)};
  interfaces_.clear();
}

void PcapngReader::add_interface(Reader& in) {
  constexpr unsigned resolution_option = 9, offset_option = 14;
  if (interfaces_.size() == most_interfaces) throw Failure{"it has too many interfaces"};
  Interface& interface = interfaces_.emplace_back();
  const std::uint16_t link = read16(in);
  interface.link = link == pcapng::raw_ip_link ? DLT_RAW : link;
  in.take(2);
  interface.snapshot = read32(in);
  while (in && !in.rest().empty()) {
    const unsigned code = read16(in);
    const std::size_t size = read16(in);
    Reader value{in.take((size + 3) / 4 * 4)};
    if (code == 0) break;
    if (code == resolution_option) interface.ticks_per_second = ticks_for(value.read(u8));
    if (code == offset_option) {
      const std::uint64_t first = read32(value);
      const std::uint64_t second = read32(value);
      interface.first_second = static_cast<double>(
          static_cast<std::int64_t>(big_endian_ ? first << 32 | second : second << 32 | first));
    }
  }
  require_whole(in);
}

Frame PcapngReader::read_packet(Reader& in, std::uint32_t type) {
  std::size_t number = 0;
  if (type == pcapng::enhanced_packet_block) number = read32(in);
  if (type == pcapng::obsolete_packet_block) {
    number = read16(in);
    in.take(2);
  }
  if (number >= interfaces_.size()) throw Failure{"a packet is from an unknown interface"};
  const Interface& interface = interfaces_[number];
  latest_.link = interface.link;

  if (type == pcapng::simple_packet_block) {
    // It has no time, and keeps that of the packet before.
    const std::uint32_t size = read32(in);
    latest_.bytes = in.take(interface.snapshot == 0 ? size : std::min(size, interface.snapshot));
  } else {
    const std::uint64_t high = read32(in);
    const std::uint64_t ticks = high << 32 | read32(in);
    const std::uint64_t seconds = ticks / interface.ticks_per_second;
    latest_.second = interface.first_second + static_cast<double>(seconds);
    latest_.fraction = Time{static_cast<double>(ticks % interface.ticks_per_second) /
                            static_cast<double>(interface.ticks_per_second)};
    const std::uint32_t size = read32(in);
    in.take(4);
    latest_.bytes = in.take(size);
  }
  require_whole(in);
  return latest_;
}

}  // namespace deskproto::captures
