#pragma once

#include <memory>

#include "reference_server/backends/x11/clipboard/clipboard.hpp"
#include "reference_server/backends/x11/input/keyboard.hpp"
#include "reference_server/backends/x11/input/pointer.hpp"
#include "reference_server/backends/x11/worker.hpp"
#include "reference_server/input/command_queue.hpp"

namespace deskproto::server::x11 {

/// The thread for everything but pictures. The public calls are for the event loop's thread.
class Input final : public InputSink, Worker::Job {
 public:
  /// Reports the cursor, the pointer and the LEDs before it returns. Throws `Failure`.
  Input(const std::string& display, const Origin& origin, std::size_t clipboard_limit,
        const Notify& notify);

  void start() { worker_.start("input"); }
  void send(Command command) override;
  void set_watched(bool watched) override;
  bool congested(const Sender& sender) const override { return commands_.congested(sender); }

 private:
  void on_event(const xcb_generic_event_t& event) override;
  Deadline work() override;
  void finish() override;

  void record_footprint();

  std::atomic<bool> watched_ = false;
  Connection x_;
  Keyboard keyboard_;
  Pointer pointer_;
  Clipboard clipboard_;
  input::CommandQueue commands_;
  FootprintRecord record_;
  Worker worker_;
};

}  // namespace deskproto::server::x11
