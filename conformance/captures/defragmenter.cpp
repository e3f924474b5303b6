#include "conformance/captures/defragmenter.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::captures {
namespace {

constexpr std::size_t most_unfinished = 256;
constexpr std::size_t largest_datagram = 65535;
/// In packets. Identifications come round again, and must not meet the remains of an older packet.
constexpr std::uint64_t longest_wait = 8192;

}  // namespace

std::optional<Datagram> Defragmenter::add(const Datagram& datagram) {
  ++packets_;
  if (datagram.offset == 0 && !datagram.more) return datagram;
  const std::size_t captured = datagram.offset + datagram.payload.size();
  const std::size_t end = captured + datagram.cut_off;
  if (end > largest_datagram || (datagram.more && end % unit != 0)) return std::nullopt;

  while (!waiting_.empty() &&
         (waiting_.size() > most_unfinished || packets_ - waiting_.front().began > longest_wait)) {
    waiting_.pop_front();
  }
  auto packet = std::ranges::find_if(waiting_, [&](const Unfinished& each) {
    return each.first.identification == datagram.identification &&
           each.first.source == datagram.source && each.first.destination == datagram.destination;
  });
  if (packet == waiting_.end()) packet = waiting_.insert(packet, Unfinished{datagram, packets_});

  const auto units_in = [](std::size_t size) { return (size + unit - 1) / unit; };
  packet->bytes.resize(std::max(packet->bytes.size(), end));
  packet->units_seen.resize(units_in(packet->bytes.size()));
  proto::copy_bytes(datagram.payload, packet->bytes.data() + datagram.offset);
  for (std::size_t i = datagram.offset / unit; i < units_in(end); ++i) packet->units_seen[i] = true;
  if (datagram.cut_off > 0) packet->captured = std::min(packet->captured, captured);
  if (!datagram.more) packet->size = end;
  if (!packet->size || std::ranges::count(packet->units_seen, false) > 0) return std::nullopt;

  whole_ = std::move(packet->bytes);
  Datagram whole{datagram.source, datagram.destination};
  whole.payload = proto::Bytes{whole_}.first(std::min(*packet->size, packet->captured));
  whole.cut_off = *packet->size - whole.payload.size();
  waiting_.erase(packet);
  return whole;
}

}  // namespace deskproto::captures
