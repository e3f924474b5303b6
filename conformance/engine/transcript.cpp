#include "conformance/engine/transcript.hpp"

#include <algorithm>

namespace deskproto::engine {

void Transcript::add(Side from, proto::Bytes bytes) {
  constexpr std::size_t most_kept = 32U << 20;
  if (whole_ && kept_ < most_kept && !bytes.empty()) {
    entries_.push_back({std::chrono::system_clock::now(), from, {bytes.begin(), bytes.end()}});
    kept_ += bytes.size() + sizeof(Entry);
  }
  std::vector<std::uint8_t>& tail = from == own_side_ ? last_.sent : last_.received;
  bytes = bytes.last(std::min(bytes.size(), LastBytes::most));
  tail.insert(tail.end(), bytes.begin(), bytes.end());
  if (tail.size() > LastBytes::most) tail.erase(tail.begin(), tail.end() - LastBytes::most);
}

}  // namespace deskproto::engine
