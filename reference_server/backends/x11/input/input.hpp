#pragma once

#include <memory>

#include "reference_server/backends/x11/clipboard/clipboard.hpp"
#include "reference_server/backends/x11/input/keyboard.hpp"
#include "reference_server/backends/x11/input/pointer.hpp"

namespace deskproto::server::x11 {

/// The thread for everything but pictures. Commands share one queue, so that Ctrl+V pastes the text
/// that was sent just before it. A sender that has many, or has to wait, is overtaken by the
/// others. The public calls are for the event loop's thread.
class Input final : public InputSink, Worker::Job {
 public:
  /// Reports the cursor, the pointer and the LEDs before it returns. Throws `Failure`.
  Input(const std::string& display, std::size_t clipboard_limit, const Notify& notify);

  void start() { worker_.start("input"); }
  void send(Command command) override;
  void set_watched(bool watched) override;
  bool congested(const Sender& sender) const override;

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

}  // namespace deskproto::server::x11
