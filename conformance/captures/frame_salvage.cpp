#include "conformance/captures/frame_salvage.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::captures {

namespace websocket = proto::websocket;

void FrameSalvage::receive(proto::Bytes bytes, bool after_loss, const Deliver& deliver) {
  const auto lose_step = [&] { *this = FrameSalvage{masked_ ? Side::client : Side::server}; };
  if (after_loss) lose_step();
  while (!bytes.empty()) {
    if (taken_ == header_.length) {
      if (!read_header(bytes)) return lose_step();
      continue;
    }
    const auto count =
        static_cast<std::size_t>(std::min<std::uint64_t>(bytes.size(), header_.length - taken_));
    unmasked_.resize(count);
    websocket::apply_mask(bytes.first(count), unmasked_.data(), header_.mask, taken_);
    if (!is_control(header_.opcode)) deliver(unmasked_, std::exchange(lost_, false));
    taken_ += count;
    bytes = bytes.subspan(count);
  }
}

bool FrameSalvage::read_header(proto::Bytes& bytes) {
  constexpr std::uint64_t longest_frame = 1U << 30;
  const std::size_t held = partial_header_.size();
  const proto::Bytes more = proto::up_to(bytes, websocket::max_header_size - held);
  partial_header_.insert(partial_header_.end(), more.begin(), more.end());
  const auto header = proto::wire::parse<websocket::FrameHeader>(partial_header_);
  if (header.need_more() && in_step_) {
    bytes = {};
    return true;
  }
  if (!header || header->masked != masked_ || header->reserved != 0 ||
      header->length > longest_frame ||
      (!in_step_ && header->opcode != websocket::Opcode::binary)) {
    return false;
  }
  bytes = bytes.subspan(header.size() - held);
  partial_header_.clear();
  header_ = *header;
  taken_ = 0;
  in_step_ = true;
  return true;
}

}  // namespace deskproto::captures
