#include "reference_server/desktop/input/input.hpp"

#include <algorithm>

namespace deskproto::desktop {
namespace {

constexpr std::size_t max_backlog = 1024;

std::size_t weight_of(const Command& command) {
  const auto* copy = std::get_if<command::Copy>(&command.action);
  return 1 + (copy != nullptr ? copy->utf8.size() / 4096 : 0);
}

}  // namespace

Input::Input(const std::string& display, std::size_t clipboard_limit, const Notify& notify)
    : x_{display},
      keyboard_{x_, notify, [this] { worker_.dispatch_queued_events(); }},
      pointer_{x_, notify},
      clipboard_{x_, clipboard_limit, watched_, notify},
      worker_{x_, *this, notify} {
  x_.sync();
}

void Input::send(Command command) {
  backlog_ += weight_of(command);
  if (commands_.put(std::move(command))) worker_.wake();
}

void Input::set_watched(bool watched) {
  if (watched_.exchange(watched) != watched) worker_.wake();
}

bool Input::congested() const { return backlog_ > max_backlog; }

void Input::on_event(const xcb_generic_event_t& event) {
  keyboard_.on_event(event);
  pointer_.on_event(event);
  clipboard_.on_event(event);
}

Deadline Input::work() {
  const Deadline resume = run_commands();
  keyboard_.report_leds();
  pointer_.report_shape();
  if (!watched_) return resume;
  return std::min(pointer_.follow(), resume.value_or(Clock::time_point::max()));
}

Deadline Input::run_commands() {
  const bool resuming = !batch_.empty();
  if (!resuming) commands_.take(batch_);
  for (; next_command_ < batch_.size(); ++next_command_) {
    if (const Deadline retry = run(batch_[next_command_])) return retry;
    backlog_ -= weight_of(batch_[next_command_]);
  }
  batch_.clear();
  next_command_ = 0;
  // Commands that came during the wait have used up their wake-up.
  return resuming ? Deadline{Clock::now()} : std::nullopt;
}

Deadline Input::run(const Command& command) {
  const auto& [controller, action] = command;
  if (const auto* key = std::get_if<command::Key>(&action)) {
    if (key->down) return keyboard_.press(controller, key->name);
    keyboard_.release(controller, key->name);
  } else if (const auto* point = std::get_if<command::Point>(&action)) {
    pointer_.move(controller, point->position);
    pointer_.set_buttons(controller, point->buttons);
  } else if (const auto* copy = std::get_if<command::Copy>(&action)) {
    clipboard_.set(controller, copy->utf8);
  } else {
    keyboard_.release_all(controller);
    pointer_.set_buttons(controller, 0);
  }
  return std::nullopt;
}

void Input::finish() {
  keyboard_.finish();
  pointer_.release_all();
}

}  // namespace deskproto::desktop
