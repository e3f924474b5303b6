#include "reference_server/backends/x11/clipboard/clipboard_owner.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "reference_server/screen/clipboard_text.hpp"

namespace deskproto::server::x11 {
namespace {

/// Well within the 256 KiB that every X server takes in one request.
constexpr std::size_t piece_bytes = 128 * 1024;
/// Requestors that stall are forgotten, oldest first.
constexpr std::size_t max_transfers = 16;

void write_numbers(const Connection& x, xcb_window_t window, xcb_atom_t property, xcb_atom_t type,
                   std::initializer_list<std::uint32_t> numbers) {
  xcb_change_property(x, XCB_PROP_MODE_REPLACE, window, property, type, 32,
                      static_cast<std::uint32_t>(numbers.size()), numbers.begin());
}

}  // namespace

ClipboardOwner::ClipboardOwner(const Connection& x, const SelectionAtoms& atoms)
    : x_{x}, atoms_{atoms}, window_{x.create_hidden_window()} {}

void ClipboardOwner::offer(std::shared_ptr<const std::string> utf8) {
  text_ = std::move(utf8);
  xcb_set_selection_owner(x_, window_, XCB_ATOM_PRIMARY, XCB_CURRENT_TIME);
  xcb_set_selection_owner(x_, window_, atoms_.clipboard, XCB_CURRENT_TIME);
}

void ClipboardOwner::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) == XCB_SELECTION_REQUEST) {
    answer(event_as<xcb_selection_request_event_t>(event));
  } else if (type_of(event) == XCB_PROPERTY_NOTIFY) {
    const auto& change = event_as<xcb_property_notify_event_t>(event);
    if (change.state == XCB_PROPERTY_DELETE) on_property_deleted(change.window, change.atom);
  } else if (type_of(event) == XCB_DESTROY_NOTIFY) {
    const xcb_window_t gone = event_as<xcb_destroy_notify_event_t>(event).window;
    std::erase_if(transfers_, [&](const Transfer& transfer) { return transfer.requestor == gone; });
  }
}

void ClipboardOwner::answer(const xcb_selection_request_event_t& request) {
  // Very old clients name no property, and expect the target's name to be used.
  const xcb_atom_t property = request.property == XCB_NONE ? request.target : request.property;
  const bool converted = text_ && convert(request.requestor, property, request.target);
  struct {
    xcb_selection_notify_event_t event;
    std::array<char, 32 - sizeof(xcb_selection_notify_event_t)> padding;
  } const notification{{.response_type = XCB_SELECTION_NOTIFY,
                        .time = request.time,
                        .requestor = request.requestor,
                        .selection = request.selection,
                        .target = request.target,
                        .property = converted ? property : xcb_atom_t{XCB_NONE}},
                       {}};
  xcb_send_event(x_, 0, request.requestor, XCB_EVENT_MASK_NO_EVENT,
                 reinterpret_cast<const char*>(&notification));
}

bool ClipboardOwner::convert(xcb_window_t requestor, xcb_atom_t property, xcb_atom_t target) {
  if (target == atoms_.targets) {
    write_numbers(x_, requestor, property, XCB_ATOM_ATOM,
                  {atoms_.targets, atoms_.timestamp, atoms_.utf8_string, atoms_.utf8_mime_type,
                   atoms_.text, XCB_ATOM_STRING});
  } else if (target == atoms_.timestamp) {
    write_numbers(x_, requestor, property, XCB_ATOM_INTEGER, {acquired_});
  } else if (target == atoms_.utf8_string || target == atoms_.utf8_mime_type) {
    begin({requestor, property, target, text_});
  } else if (target == atoms_.text) {
    begin({requestor, property, atoms_.utf8_string, text_});
  } else if (target == XCB_ATOM_STRING) {
    begin({requestor, property, target, std::make_shared<std::string>(utf8_to_latin1(*text_))});
  } else {
    return false;
  }
  return true;
}

void ClipboardOwner::begin(Transfer transfer) {
  std::erase_if(transfers_, [&](const Transfer& earlier) {
    return earlier.requestor == transfer.requestor && earlier.property == transfer.property;
  });
  if (transfer.text->size() <= piece_bytes) {
    write_piece(transfer);
    return;
  }
  const std::uint32_t events = XCB_EVENT_MASK_PROPERTY_CHANGE | XCB_EVENT_MASK_STRUCTURE_NOTIFY;
  xcb_change_window_attributes(x_, transfer.requestor, XCB_CW_EVENT_MASK, &events);
  write_numbers(x_, transfer.requestor, transfer.property, atoms_.incr,
                {static_cast<std::uint32_t>(transfer.text->size())});
  if (transfers_.size() == max_transfers) transfers_.erase(transfers_.begin());
  transfers_.push_back(std::move(transfer));
}

std::size_t ClipboardOwner::write_piece(Transfer& transfer) const {
  const auto piece = std::string_view{*transfer.text}.substr(transfer.sent, piece_bytes);
  xcb_change_property(x_, XCB_PROP_MODE_REPLACE, transfer.requestor, transfer.property,
                      transfer.type, 8, static_cast<std::uint32_t>(piece.size()), piece.data());
  transfer.sent += piece.size();
  return piece.size();
}

void ClipboardOwner::on_property_deleted(xcb_window_t window, xcb_atom_t property) {
  const auto transfer = std::ranges::find_if(transfers_, [&](const Transfer& candidate) {
    return candidate.requestor == window && candidate.property == property;
  });
  // An empty piece marks the end.
  if (transfer != transfers_.end() && write_piece(*transfer) == 0) transfers_.erase(transfer);
}

}  // namespace deskproto::server::x11
