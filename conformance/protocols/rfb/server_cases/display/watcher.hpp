#pragma once

#include <functional>
#include <optional>

#include "conformance/display/canvas.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {

/// Skips the case without `--display`.
display::Canvas& canvas_of(Run& run);

/// A viewer whose picture is held against what the X display shows.
class Watcher : public Viewer {
 public:
  /// Returns with the picture up to date, having made only non-incremental requests.
  Watcher(Run& run, const Encodings& encodings = {proto::rfb::Encoding::raw});
  ~Watcher() override;

  /// Draws something that was not there before.
  void repaint(proto::Rect area);
  /// Makes an incremental request, unless one is outstanding for that area.
  void ask(proto::Rect area);
  /// Makes incremental requests for `area` until it is as on the display. Throws `Fault`.
  void follow(proto::Rect area);
  void follow() { follow(picture().bounds()); }
  /// The same with no request, for continuous updates.
  void receive(proto::Rect area);

  /// Like `wait`, for a condition that the X display has a part in.
  bool watch(const Condition& done, Clock::duration patience);
  /// For what a server need not pass on. Waits until a later change has come from the display, and
  /// for the run's grace after that.
  bool watch_optional(const Condition& done);

  display::Canvas& canvas;

 private:
  void converge(proto::Rect area, std::string_view means, const std::function<void()>& prompt);

  Run& owner_;
  std::optional<proto::Rect> requested_;
  Mark requested_at_ = 0;
};

}  // namespace deskproto::rfb::server_cases
