#include "reference_server/backends/x11/clipboard/clipboard_reader.hpp"

#include <algorithm>

#include "reference_server/screen/clipboard_text.hpp"
#include "support/log.hpp"

namespace deskproto::server::x11 {
namespace {

/// Past this, the oldest is forgotten, whether its owner has answered or not.
constexpr std::size_t max_readings = 16;

}  // namespace

ClipboardReader::ClipboardReader(const Connection& x, const SelectionAtoms& atoms,
                                 std::size_t limit, std::function<void(std::string)> on_text)
    : x_{x}, atoms_{atoms}, limit_{limit}, on_text_{std::move(on_text)} {}

void ClipboardReader::fetch(xcb_timestamp_t time) {
  abandon();
  if (transfers_.size() == max_readings) forget(transfers_.begin());
  transfers_.push_back({x_.create_hidden_window(), time});
  request(transfers_.back(), atoms_.utf8_string);
}

void ClipboardReader::abandon() {
  for (Transfer& transfer : transfers_) transfer.discard();
}

void ClipboardReader::request(const Transfer& transfer, xcb_atom_t target) const {
  xcb_convert_selection(x_, transfer.window, atoms_.clipboard, target, atoms_.clipboard,
                        transfer.time);
}

void ClipboardReader::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) == XCB_SELECTION_NOTIFY) {
    const auto& answer = event_as<xcb_selection_notify_event_t>(event);
    const auto transfer = std::ranges::find(transfers_, answer.requestor, &Transfer::window);
    if (transfer != transfers_.end() && !transfer->incremental) on_answer(transfer, answer);
  } else if (type_of(event) == XCB_PROPERTY_NOTIFY) {
    const auto& change = event_as<xcb_property_notify_event_t>(event);
    const auto transfer = std::ranges::find(transfers_, change.window, &Transfer::window);
    if (transfer != transfers_.end() && transfer->incremental &&
        change.state == XCB_PROPERTY_NEW_VALUE) {
      take_piece(transfer);
    }
  }
}

void ClipboardReader::on_answer(Transfers::iterator transfer,
                                const xcb_selection_notify_event_t& answer) {
  if (answer.property != XCB_NONE) {
    take_piece(transfer);
  } else if (transfer->wanted && answer.target == atoms_.utf8_string) {
    request(*transfer, XCB_ATOM_STRING);
  } else {
    forget(transfer);
  }
}

void ClipboardReader::take_piece(Transfers::iterator transfer) {
  const std::size_t room = transfer->wanted ? limit_ - transfer->bytes.size() : 0;
  const auto words = static_cast<std::uint32_t>(std::min<std::size_t>(room / 4 + 1, 1U << 29));
  const auto piece =
      x_.reply(xcb_get_property_reply, xcb_get_property(x_, 0, transfer->window, atoms_.clipboard,
                                                        XCB_GET_PROPERTY_TYPE_ANY, 0, words));
  if (!piece || piece->type == XCB_NONE) {
    if (!transfer->incremental) forget(transfer);
    return;
  }
  // This asks an incremental sender for its next piece.
  xcb_delete_property(x_, transfer->window, atoms_.clipboard);
  if (piece->type == atoms_.incr) {
    transfer->incremental = true;
    return;
  }

  const auto length = static_cast<std::size_t>(xcb_get_property_value_length(piece.get()));
  if (length > 0) {
    transfer->latin1 = piece->type == XCB_ATOM_STRING;
    // Some owners answer with whatever they have, such as a picture.
    const bool text = transfer->latin1 || piece->type == atoms_.utf8_string ||
                      piece->type == atoms_.utf8_mime_type || piece->type == atoms_.text;
    if (!text || piece->format != 8) transfer->discard();
  }
  if (transfer->wanted && length > room) drop_as_too_large(*transfer);
  if (transfer->wanted) {
    transfer->bytes.append(static_cast<const char*>(xcb_get_property_value(piece.get())), length);
  }
  if (!transfer->incremental || length == 0) finish(transfer);
}

void ClipboardReader::drop_as_too_large(Transfer& transfer) const {
  log::warn("dropped text copied on the desktop: it is over the clipboard limit of {} bytes",
            limit_);
  transfer.discard();
}

void ClipboardReader::finish(Transfers::iterator transfer) {
  if (transfer->wanted) {
    if (transfer->latin1) transfer->bytes = latin1_to_utf8(transfer->bytes);
    std::string text = clean_utf8(transfer->bytes);
    if (text.size() > limit_) {
      drop_as_too_large(*transfer);
    } else {
      on_text_(std::move(text));
    }
  }
  // The window stays for now: some owners still write to it, and die of the error if it is gone.
  transfer->discard();
}

void ClipboardReader::forget(Transfers::iterator transfer) {
  xcb_destroy_window(x_, transfer->window);
  transfers_.erase(transfer);
}

}  // namespace deskproto::server::x11
