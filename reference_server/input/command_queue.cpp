#include "reference_server/input/command_queue.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "support/memory.hpp"

namespace deskproto::server::input {
namespace {

using namespace screen;

// All in commands, with 4 KiB of text counting as one.
constexpr std::size_t max_own_backlog = 1024;
/// Senders that have left may have commands waiting too.
constexpr std::size_t max_total_backlog = 32 * max_own_backlog;

std::size_t weight_of(const Command& command) {
  const auto* copy = std::get_if<command::Copy>(&command.action);
  return 1 + (copy != nullptr ? copy->utf8.size() / 4096 : 0);
}

}  // namespace

bool CommandQueue::put(Command command) {
  backlog_ += weight_of(command);
  command.sender->backlog += weight_of(command);
  return commands_.put(std::move(command));
}

bool CommandQueue::congested(const Sender& sender) const {
  return sender.backlog > (backlog_ > max_total_backlog ? 0 : max_own_backlog);
}

Deadline CommandQueue::run_round(std::size_t share_of_round) {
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
    ++done_;
    command.sender.reset();
  }
  std::erase_if(waiting_, [](const Command& command) { return !command.sender; });
  return resume;
}

Deadline CommandQueue::run(const Command& command) {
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
    copy_(controller, copy->utf8);
  } else if (std::holds_alternative<command::Suspend>(action)) {
    keyboard_.suspend(controller);
    pointer_.suspend(controller);
  } else {
    keyboard_.release_all(controller);
    pointer_.set_buttons(controller, 0);
  }
  return std::nullopt;
}

}  // namespace deskproto::server::input
