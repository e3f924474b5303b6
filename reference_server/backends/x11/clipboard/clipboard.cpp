#include "reference_server/backends/x11/clipboard/clipboard.hpp"

#include <xcb/xfixes.h>

#include "reference_server/screen/clipboard_text.hpp"

namespace deskproto::server::x11 {

Clipboard::Clipboard(const Connection& x, std::size_t limit, const std::atomic<bool>& watched,
                     Notify notify)
    : x_{x},
      limit_{limit},
      watched_{watched},
      notify_{std::move(notify)},
      owner_event_{x.require_xfixes() + XCB_XFIXES_SELECTION_NOTIFY},
      atoms_{x},
      owner_{x, atoms_},
      reader_{x, atoms_, limit, [this](std::string text) { on_text(std::move(text)); }} {
  xcb_xfixes_select_selection_input(x, owner_.window(), atoms_.clipboard,
                                    XCB_XFIXES_SELECTION_EVENT_MASK_SET_SELECTION_OWNER);
}

void Clipboard::set(std::uint64_t controller, std::string_view utf8) {
  auto text = text_to_offer(utf8, limit_);
  if (!text) return;
  reader_.abandon();
  from_viewer_ = std::move(text);
  owner_.offer(from_viewer_);
  x_.sync();  // Whoever hears of the text may count on X having it.
  notify_(notice::Clipboard{from_viewer_, controller});
}

void Clipboard::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) != owner_event_) {
    owner_.on_event(event);
    reader_.on_event(event);
    return;
  }
  const auto& change = event_as<xcb_xfixes_selection_notify_event_t>(event);
  reader_.abandon();
  if (change.owner == owner_.window()) {
    owner_.set_acquired(change.selection_timestamp);
  } else if (!watched_) {
    from_viewer_ = nullptr;
    notify_(notice::Clipboard{nullptr, 0});
  } else if (change.owner != XCB_NONE) {
    reader_.fetch(change.timestamp);
  }
}

void Clipboard::on_text(std::string text) {
  // A clipboard manager takes over whatever we offer, which is no news to anyone.
  if (from_viewer_ && *from_viewer_ == text) return;
  from_viewer_ = nullptr;
  notify_(notice::Clipboard{std::make_shared<std::string>(std::move(text)), 0});
}

}  // namespace deskproto::server::x11
