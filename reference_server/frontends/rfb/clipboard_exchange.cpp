#include "reference_server/frontends/rfb/clipboard_exchange.hpp"

#include <array>
#include <utility>

#include "proto/rfb/clipboard_text.hpp"
#include "reference_server/frontends/rfb/fast_deflater.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"

namespace deskproto::vnc {
namespace {

using proto::Side;
namespace clipboard = rfb::clipboard;
using Action = rfb::ClipboardAction<Side::server>;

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
  const std::string nothing;
  const std::string& text = held ? *held : nothing;
  if (std::exchange(changed_, false)) {
    const auto unasked = link_.conversation().clipboard_terms(Side::client).unasked_text_bytes;
    if (viewer_takes(clipboard::notify)) {
      link_.send(Action{clipboard::notify, clipboard::text});
    } else if (viewer_takes(clipboard::provide) && text.size() < unasked) {
      requested_ = true;
    } else {
      link_.send(
          rfb::ServerCutText{proto::as_bytes(converted(proto::as_bytes(text), rfb::to_cut_text))});
    }
  }
  if (std::exchange(requested_, false)) provide(text);
}

void ClipboardExchange::provide(const std::string& text) {
  const std::string content = converted(proto::as_bytes(text), rfb::to_clipboard_text);
  std::vector<std::uint8_t> buffer(content.size() + content.size() / 4 + 1024);
  const auto deflater = std::make_unique<FastDeflater>();
  const auto payload =
      rfb::compress_clipboard(*deflater, std::array{proto::as_bytes(content)}, buffer);
  if (!payload) return log::warn("cannot compress the clipboard: {}", explain(payload.error()));
  link_.send(rfb::ClipboardProvide<Side::server>{clipboard::text, proto::Bytes{*payload}});
}

}  // namespace deskproto::vnc
