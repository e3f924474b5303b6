#include "conformance/display/selections.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "proto/rfb/clipboard_text.hpp"

namespace deskproto::display {
namespace {

/// In words of four bytes.
constexpr std::uint32_t longest_text = 1024;

std::string recoded(void (*recode)(proto::wire::Writer&, proto::Bytes), std::string_view text) {
  std::vector<std::uint8_t> bytes(2 * text.size());
  proto::wire::Writer out{bytes};
  recode(out, proto::as_bytes(text));
  bytes.resize(out.size());
  return {bytes.begin(), bytes.end()};
}

}  // namespace

Selections::Selections(const std::string& display)
    : x_{display},
      window_{xcb_generate_id(x_)},
      utf8_{x_.atom("UTF8_STRING")},
      targets_{x_.atom("TARGETS")},
      selections_{{{x_.atom("CLIPBOARD")}, {XCB_ATOM_PRIMARY}}} {
  xcb_create_window(x_, 0, window_, x_.root(), 0, 0, 1, 1, 0, XCB_WINDOW_CLASS_INPUT_ONLY,
                    XCB_COPY_FROM_PARENT, 0, nullptr);
}

void Selections::copy(std::string text) {
  copied_ = std::move(text);
  for (const Selection& each : selections_) {
    xcb_set_selection_owner(x_, window_, each.name, XCB_CURRENT_TIME);
  }
  write_text(x_.root(), XCB_ATOM_CUT_BUFFER0, XCB_ATOM_STRING);
  x_.sync();
}

void Selections::paste() {
  for (Selection& each : selections_) {
    if (std::exchange(each.asked, true)) continue;
    xcb_convert_selection(x_, window_, each.name, utf8_, each.name, XCB_CURRENT_TIME);
  }
  read_text(x_.root(), XCB_ATOM_CUT_BUFFER0);
}

bool Selections::pasting() const { return std::ranges::any_of(selections_, &Selection::asked); }

void Selections::serve() {
  while (const auto event = x_.poll()) {
    if (kind_of(*event) == XCB_SELECTION_REQUEST) answer(as<xcb_selection_request_event_t>(*event));
    if (kind_of(*event) == XCB_SELECTION_NOTIFY) take(as<xcb_selection_notify_event_t>(*event));
  }
  xcb_flush(x_);
}

void Selections::answer(const xcb_selection_request_event_t& request) const {
  xcb_selection_notify_event_t notice{
      .response_type = XCB_SELECTION_NOTIFY,
      .time = request.time,
      .requestor = request.requestor,
      .selection = request.selection,
      .target = request.target,
      .property = request.property == XCB_NONE ? request.target : request.property};
  if (request.target == targets_) {
    const std::array<xcb_atom_t, 3> offer{targets_, utf8_, XCB_ATOM_STRING};
    xcb_change_property(x_, XCB_PROP_MODE_REPLACE, request.requestor, notice.property,
                        XCB_ATOM_ATOM, 32, offer.size(), offer.data());
  } else if (request.target == utf8_ || request.target == XCB_ATOM_STRING) {
    write_text(request.requestor, notice.property, request.target);
  } else {
    notice.property = XCB_NONE;
  }
  std::array<char, 32> whole_event{};
  std::memcpy(whole_event.data(), &notice, sizeof notice);
  xcb_send_event(x_, 0, request.requestor, XCB_EVENT_MASK_NO_EVENT, whole_event.data());
}

void Selections::take(const xcb_selection_notify_event_t& answer) {
  const auto selection = std::ranges::find(selections_, answer.selection, &Selection::name);
  if (selection == selections_.end()) return;
  if (answer.property == XCB_NONE && answer.target == utf8_) {
    xcb_convert_selection(x_, window_, selection->name, XCB_ATOM_STRING, selection->name,
                          XCB_CURRENT_TIME);
    return;
  }
  if (answer.property != XCB_NONE) read_text(window_, answer.property);
  selection->asked = false;
}

void Selections::read_text(xcb_window_t window, xcb_atom_t property) {
  const auto reply =
      x_.ask(xcb_get_property_reply,
             xcb_get_property(x_, 0, window, property, XCB_ATOM_ANY, 0, longest_text));
  if (reply->format != 8) return;
  std::string text{static_cast<const char*>(xcb_get_property_value(reply.get())), reply->value_len};
  if (reply->type == XCB_ATOM_STRING) text = recoded(proto::rfb::from_cut_text, text);
  if (std::ranges::count(pasted, text) == 0) pasted.push_back(std::move(text));
}

void Selections::write_text(xcb_window_t window, xcb_atom_t property, xcb_atom_t type) const {
  const std::string text = type == utf8_ ? copied_ : recoded(proto::rfb::to_cut_text, copied_);
  xcb_change_property(x_, XCB_PROP_MODE_REPLACE, window, property, type, 8,
                      static_cast<std::uint32_t>(text.size()), text.data());
}

}  // namespace deskproto::display
