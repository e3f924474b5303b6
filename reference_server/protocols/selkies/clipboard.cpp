#include "reference_server/protocols/selkies/clipboard.hpp"

#include <utility>

namespace deskproto::server::selkies {
namespace {

constexpr std::size_t largest_whole = 8192;
/// A multiple of three, so that a client may also join the chunks before it decodes them.
constexpr std::size_t chunk_size = 6144;

}  // namespace

void ClipboardChunker::offer(std::shared_ptr<const std::string> text) {
  text_ = std::move(text);
  stage_ = text_ ? Stage::start : Stage::done;
}

std::optional<CommonMessage> ClipboardChunker::next() {
  if (stage_ == Stage::done) {
    text_.reset();
    return std::nullopt;
  }
  if (stage_ == Stage::start) {
    rest_ = proto::as_bytes(*text_);
    stage_ = rest_.size() > largest_whole ? Stage::chunks : Stage::done;
    if (stage_ == Stage::done) return proto::selkies::Clipboard{rest_};
    return proto::selkies::ClipboardStart{"text/plain", static_cast<std::uint32_t>(rest_.size())};
  }
  if (rest_.empty()) {
    stage_ = Stage::done;
    return proto::selkies::ClipboardFinish{};
  }
  const proto::Bytes chunk = proto::up_to(rest_, chunk_size);
  rest_ = rest_.subspan(chunk.size());
  return proto::selkies::ClipboardData{chunk};
}

}  // namespace deskproto::server::selkies
