#pragma once

#include <memory>
#include "reference_server/desktop/clipboard/clipboard.hpp"
#include "reference_server/desktop/input/keyboard.hpp"
#include "reference_server/desktop/input/pointer.hpp"

namespace deskproto::desktop {

namespace command {

struct Key {
  KeyName name;
  bool down;
};
struct Point {
  proto::Point position;
  std::uint16_t buttons;
};
struct Copy {
  std::string utf8;
};
struct Suspend {};
struct Leave {};

}  // namespace command

using Action =
    std::variant<command::Key, command::Point, command::Copy, command::Suspend, command::Leave>;

/// A controller, as long as it or any of its commands lasts.
struct Sender {
  explicit Sender(std::uint64_t number) : id{number} {}

  const std::uint64_t id;
  std::atomic<std::size_t> backlog = 0;
  std::atomic<bool> holding = false;
  // These belong to the input thread.
  std::uint64_t round = 0;
  std::size_t done_in_round = 0;
};

struct Command {
  std::shared_ptr<Sender> sender;
  Action action;
};

/// The thread for everything but pictures. Commands share one queue, so that Ctrl+V pastes the text
/// that was sent just before it. A sender that has many, or has to wait, is overtaken by the
/// others. The public calls are for the event loop's thread.
class Input final : Worker::Job {
 public:
  /// Reports the cursor, the pointer and the LEDs before it returns. Throws `Failure`.
  Input(const std::string& display, std::size_t clipboard_limit, const Notify& notify);

  void start() { worker_.start("input"); }
  void send(Command command);
  void set_watched(bool watched);
  bool congested(const Sender& sender) const;

 private:
  void on_event(const xcb_generic_event_t& event) override;
  Deadline work() override;
  void finish() override;

  Deadline run_commands();
  Deadline run(const Command& command);
  void record_footprint();

  std::atomic<bool> watched_ = false;
  std::atomic<std::size_t> backlog_ = 0;
  Mailbox<Command> commands_;
  std::vector<Command> arrived_;
  std::vector<Command> waiting_;
  std::uint64_t round_ = 0;

  Connection x_;
  Keyboard keyboard_;
  Pointer pointer_;
  Clipboard clipboard_;
  FootprintRecord record_;
  Worker worker_;
};

}  // namespace deskproto::desktop
