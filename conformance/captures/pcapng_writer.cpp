#include "conformance/captures/pcapng_writer.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <cerrno>
#include <chrono>
#include <cstring>
#include <tuple>

#include "conformance/captures/pcapng.hpp"
#include "proto/wire/writer.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {

using namespace proto::wire::integers;
using proto::wire::Writer;

template <class Fill>
void PcapngWriter::add_block(std::uint32_t type, std::size_t most_bytes, Fill fill) {
  block_.resize(most_bytes + 16);
  Writer out{block_};
  out.write(u32le, type);
  out.write(u32le, 0);
  fill(out);
  while (out.size() % 4 != 0) out.write(u8, 0);
  out.patch(4, u32le, out.size() + 4);
  out.write(u32le, out.size() + 4);

  for (proto::Bytes rest = proto::Bytes{block_}.first(out.size()); !rest.empty();) {
    const ssize_t count = write(file_.get(), rest.data(), rest.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) {
      const int error = errno;
      // Half a block would make the file look damaged. If this fails too, the first cause stands.
      if (path_ != "-") std::ignore = ftruncate(file_.get(), size_);
      fail(error);
    }
    rest = rest.subspan(static_cast<std::size_t>(count));
  }
  size_ += static_cast<off_t>(out.size());
}

PcapngWriter::PcapngWriter(const std::string& path) : path_{path} {
  constexpr mode_t owner_only = S_IRUSR | S_IWUSR;
  file_ = Descriptor{path == "-" ? dup(STDOUT_FILENO)
                                 : open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, owner_only)};
  struct stat status{};
  if (!file_ || fstat(file_.get(), &status) != 0) fail(errno);
  if (isatty(file_.get()) == 1) throw Failure{"a capture is not for a terminal; give -o a file"};
  // A file that was there before has its own permissions.
  if (S_ISREG(status.st_mode) &&
      (fchmod(file_.get(), owner_only) != 0 || (path != "-" && ftruncate(file_.get(), 0) != 0))) {
    fail(errno);
  }

  add_block(pcapng::section_block, 16, [](Writer& out) {
    out.write(u32le, pcapng::byte_order_magic);
    out.write(u16le, pcapng::major_version);
    out.write(u16le, 0);
    out.write(u64, UINT64_MAX);  // The section's length is unknown.
  });
  add_block(pcapng::interface_block, 8, [](Writer& out) {
    out.write(u16le, pcapng::raw_ip_link);
    out.write(u16le, 0);
    out.write(u32le, 0);  // No packet is cut off.
  });
}

void PcapngWriter::add(proto::Bytes packet) {
  using namespace std::chrono;
  const auto now = static_cast<std::uint64_t>(
      duration_cast<microseconds>(time_.value_or(system_clock::now()).time_since_epoch()).count());
  add_block(pcapng::enhanced_packet_block, 20 + packet.size(), [&](Writer& out) {
    out.write(u32le, 0);  // The interface.
    out.write(u32le, now >> 32);
    out.write(u32le, now);
    out.write(u32le, packet.size());
    out.write(u32le, packet.size());
    out.write(packet);
  });
}

void PcapngWriter::fail(int error) const {
  throw Failure{
      fmt::format("cannot write '{}': {}; {}", path_, std::strerror(error),
                  size_ == 0 ? "give -o another file" : "it ends with its last whole packet")};
}

}  // namespace deskproto::captures
