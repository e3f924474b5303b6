#include "reference_server/backends/x11/input/input.hpp"

#include <algorithm>
#include <utility>

#include "support/log.hpp"

namespace deskproto::server::x11 {

Input::Input(const std::string& display, const Origin& origin, std::size_t clipboard_limit,
             const Notify& notify)
    : x_{display},
      keyboard_{x_, notify, [this] { worker_.dispatch_queued_events(); }},
      pointer_{x_, origin, notify},
      clipboard_{x_, clipboard_limit, watched_, notify},
      commands_{keyboard_, pointer_, std::bind_front(&Clipboard::set, &clipboard_)},
      record_{x_},
      worker_{x_, *this, notify} {
  for (const Footprint& footprint : record_.abandoned()) {
    log::warn("an earlier server on X display {} was killed; releasing its keys and buttons",
              x_.display());
    pointer_.undo(footprint);
    keyboard_.undo(footprint);
  }
  x_.sync();
}

void Input::send(Command command) {
  if (commands_.put(std::move(command))) worker_.wake();
}

void Input::set_watched(bool watched) {
  if (watched_.exchange(watched) != watched) worker_.wake();
}

void Input::on_event(const xcb_generic_event_t& event) {
  keyboard_.on_event(event);
  pointer_.on_event(event);
  clipboard_.on_event(event);
}

Deadline Input::work() {
  constexpr std::size_t share_of_round = 256;
  const Deadline resume = commands_.run_round(share_of_round);
  record_footprint();
  keyboard_.report_leds();
  pointer_.report_shape();
  if (!watched_) return resume;
  return std::min(pointer_.follow(), resume.value_or(Clock::time_point::max()));
}

void Input::finish() {
  keyboard_.finish();
  pointer_.release_all();
  record_footprint();
}

void Input::record_footprint() {
  Footprint footprint;
  keyboard_.describe(footprint);
  pointer_.describe(footprint);
  record_.update(footprint);
}

}  // namespace deskproto::server::x11
