#pragma once

#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "reference_server/input/pointer.hpp"
#include "reference_server/input/typist.hpp"
#include "reference_server/screen/mailbox.hpp"

namespace deskproto::server::input {

/// All commands share one queue, so that Ctrl+V pastes the text that was sent just before it. A
/// sender that has many, or has to wait, is overtaken by the others.
class CommandQueue {
 public:
  using Copy = std::function<void(std::uint64_t controller, std::string_view utf8)>;

  CommandQueue(Typist& keyboard, Pointer& pointer, Copy copy)
      : keyboard_{keyboard}, pointer_{pointer}, copy_{std::move(copy)} {}

  // For the event loop's thread.
  /// Says whether the thread that runs the commands needs waking.
  bool put(screen::Command command);
  bool congested(const screen::Sender& sender) const;

  /// Carries out up to that many commands of each sender, and says when more will be due.
  Deadline run_round(std::size_t share_of_round);
  /// How many it has carried out so far.
  std::uint64_t done() const { return done_; }

 private:
  Deadline run(const screen::Command& command);

  Typist& keyboard_;
  Pointer& pointer_;
  Copy copy_;
  std::atomic<std::size_t> backlog_ = 0;
  screen::Mailbox<screen::Command> commands_;
  std::vector<screen::Command> arrived_;
  std::vector<screen::Command> waiting_;
  std::uint64_t round_ = 0;
  std::uint64_t done_ = 0;
};

}  // namespace deskproto::server::input
