#include "reference_server/backends/x11/input/input.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "support/memory.hpp"

namespace deskproto::server::x11 {
namespace {

// All in commands, with 4 KiB of text counting as one.
constexpr std::size_t max_own_backlog = 1024;
/// Senders that have left may have commands waiting too.
constexpr std::size_t max_total_backlog = 32 * max_own_backlog;
constexpr std::size_t share_of_round = 256;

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
  backlog_ += weight_of(command);
  command.sender->backlog += weight_of(command);
  if (commands_.put(std::move(command))) worker_.wake();
}

void Input::set_watched(bool watched) {
  if (watched_.exchange(watched) != watched) worker_.wake();
}

bool Input::congested(const Sender& sender) const {
  return sender.backlog > (backlog_ > max_total_backlog ? 0 : max_own_backlog);
}

void Input::on_event(const xcb_generic_event_t& event) {
  keyboard_.on_event(event);
  pointer_.on_event(event);
  clipboard_.on_event(event);
}

Deadline Input::work() {
  const Deadline resume = run_commands();
  record_footprint();
  keyboard_.report_leds();
  pointer_.report_shape();
  if (!watched_) return resume;
  return std::min(pointer_.follow(), resume.value_or(Clock::time_point::max()));
}

Deadline Input::run_commands() {
  commands_.take(arrived_);
  std::ranges::move(arrived_, std::back_inserter(waiting_));
  ++round_;
  Deadline resume;
  for (Command& command : waiting_) {
    Sender& sender = *command.sender;
    if (std::exchange(sender.round, round_) != round_) sender.done_in_round = 0;
    if (sender.done_in_round > share_of_round) continue;

    const bool had_share = sender.done_in_round == share_of_round;
    Deadline retry = Clock::now();
    if (!had_share && !if_memory_allows("a viewer's input", [&] { retry = run(command); })) {
      retry.reset();
    }
    if (retry) {
      resume = std::min(*retry, resume.value_or(*retry));
      sender.done_in_round = share_of_round + 1;
      continue;
    }
    const std::size_t weight = weight_of(command);
    sender.done_in_round = std::min(sender.done_in_round + weight, share_of_round);
    sender.holding = keyboard_.holds(sender.id) || pointer_.holds(sender.id);
    sender.backlog -= weight;
    backlog_ -= weight;
    command.sender.reset();
  }
  std::erase_if(waiting_, [](const Command& command) { return !command.sender; });
  return resume;
}

Deadline Input::run(const Command& command) {
  const std::uint64_t controller = command.sender->id;
  const Action& action = command.action;
  if (const auto* key = std::get_if<command::Key>(&action)) {
    if (key->down) return keyboard_.press(controller, key->name);
    keyboard_.release(controller, key->name);
  } else if (const auto* point = std::get_if<command::Point>(&action)) {
    pointer_.move(controller, point->position);
    if (point->buttons != 0) keyboard_.resume(controller);
    pointer_.set_buttons(controller, point->buttons);
  } else if (const auto* copy = std::get_if<command::Copy>(&action)) {
    clipboard_.set(controller, copy->utf8);
  } else if (std::holds_alternative<command::Suspend>(action)) {
    keyboard_.suspend(controller);
    pointer_.suspend(controller);
  } else {
    keyboard_.release_all(controller);
    pointer_.set_buttons(controller, 0);
  }
  return std::nullopt;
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
