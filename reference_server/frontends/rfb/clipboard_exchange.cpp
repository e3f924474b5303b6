#include "reference_server/frontends/rfb/clipboard_exchange.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "proto/rfb/clipboard_text.hpp"
#include "reference_server/frontends/rfb/fast_deflater.hpp"
#include "support/explain.hpp"
#include "support/memory.hpp"

namespace deskproto::vnc {
namespace {

using proto::Side;
namespace clipboard = rfb::clipboard;
using Action = rfb::ClipboardAction<Side::server>;

/// LibVNCClient, and so Guacamole and Remmina, ends the session at more.
constexpr std::size_t most_unasked_bytes = 1024 * 1024;

template <class Conversion>
std::string converted(proto::Bytes text, Conversion convert) {
  proto::wire::Writer counter;
  convert(counter, text);
  std::string result(counter.size(), '\0');
  proto::wire::Writer out{{reinterpret_cast<std::uint8_t*>(result.data()), result.size()}};
  convert(out, text);
  return result;
}

}  // namespace

void ClipboardExchange::receive(const rfb::Event& event) {
  if (const auto* plain = std::get_if<rfb::ClientCutText>(&event)) {
    gather(plain->payload, rfb::from_cut_text);
  } else if (const auto* data = std::get_if<rfb::ClipboardData>(&event)) {
    if (data->format == clipboard::text) gather(data->payload, rfb::from_clipboard_text);
  } else if (const auto* action = std::get_if<rfb::ClipboardAction<Side::client>>(&event)) {
    act_on(*action);
  } else if (const auto* skipped = std::get_if<rfb::ClipboardSkipped>(&event)) {
    ++link_.tally().dropped_messages;
    if (skipped->cause == proto::Cause::over_limit) {
      log::warn("{}: skipped a clipboard of {} bytes, over the limit of {}; see --clipboard-limit",
                link_.name(), skipped->size, limit_);
    } else {
      log::warn("{}: skipped a clipboard whose compressed data is {}", link_.name(),
                skipped->cause == proto::Cause::bad_length ? "cut short" : "corrupt");
    }
  }
}

void ClipboardExchange::gather(const proto::Piece& piece, Conversion to_utf8) {
  if (controller_ == nullptr) return;
  if (piece.first()) incoming_.clear();
  incoming_.insert(incoming_.end(), piece.data.begin(), piece.data.end());
  if (piece.last()) controller_->set_clipboard(converted(std::exchange(incoming_, {}), to_utf8));
}

void ClipboardExchange::act_on(const rfb::ClipboardAction<Side::client>& action) {
  const bool text = (action.formats & clipboard::text) != 0;
  if (action.action == clipboard::peek) {
    link_.send(
        Action{clipboard::notify, desktop_.clipboard() ? clipboard::text : std::uint16_t{0}});
  } else if (action.action == clipboard::request) {
    requested_ |= text;
  } else if (text && controller_ != nullptr) {
    link_.send(Action{clipboard::request, clipboard::text});
  }
}

void ClipboardExchange::on_desktop_changed(std::uint64_t owner) {
  changed_ = controller_ == nullptr || owner != controller_->id();
}

bool ClipboardExchange::viewer_takes(std::uint8_t action) const {
  const rfb::Conversation& conversation = link_.conversation();
  return conversation.preferences().allows(rfb::Encoding::extended_clipboard) &&
         (conversation.clipboard_terms(Side::client).actions & action) != 0;
}

void ClipboardExchange::pump() {
  if ((!changed_ && !requested_) || !link_.clear()) return;
  const auto held = desktop_.clipboard();
  const proto::Bytes text = held ? proto::as_bytes(*held) : proto::Bytes{};
  const bool changed = std::exchange(changed_, false);
  const bool requested = std::exchange(requested_, false);
  if_memory_allows("a viewer's clipboard", [&] {
    if (changed) announce(text);
    if (requested) provide(text, SIZE_MAX);
  });
}

/// Text that fits goes at once: LibVNCClient takes `notify` by default, but does nothing with it.
void ClipboardExchange::announce(proto::Bytes text) {
  const std::size_t unasked = std::min<std::size_t>(
      link_.conversation().clipboard_terms(Side::client).unasked_text_bytes, most_unasked_bytes);
  if (viewer_takes(clipboard::provide) && provide(text, unasked)) return;
  if (viewer_takes(clipboard::notify)) {
    link_.send(Action{clipboard::notify, clipboard::text});
  } else if (const std::string plain = converted(text, rfb::to_cut_text);
             plain.size() <= most_unasked_bytes) {
    link_.send(rfb::ServerCutText{proto::as_bytes(plain)});
  } else {
    log::warn("{}: did not send a clipboard of {} bytes: this viewer cannot ask for one over {}",
              link_.name(), plain.size(), most_unasked_bytes);
  }
}

/// False if the text, with its line ends and its final NUL, is over `limit` bytes.
bool ClipboardExchange::provide(proto::Bytes text, std::size_t limit) {
  if (text.size() >= limit) return false;
  const std::string content = converted(text, rfb::to_clipboard_text);
  if (content.size() > limit) return false;
  std::vector<std::uint8_t> buffer(content.size() + content.size() / 4 + 1024);
  const auto deflater = std::make_unique<FastDeflater>();
  const auto payload =
      rfb::compress_clipboard(*deflater, std::array{proto::as_bytes(content)}, buffer);
  if (!payload) {
    log::warn("cannot compress the clipboard: {}", explain(payload.error()));
    return false;
  }
  return link_.send(rfb::ClipboardProvide<Side::server>{clipboard::text, proto::Bytes{*payload}});
}

}  // namespace deskproto::vnc
