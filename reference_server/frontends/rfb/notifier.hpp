#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "proto/rfb/messages/client.hpp"
#include "reference_server/frontends/rfb/job.hpp"

namespace deskproto::vnc {

/// Works out which pseudo-rectangles a viewer is owed, from what it was last told.
class Notifier {
 public:
  explicit Notifier(const desktop::Desktop& desktop) : desktop_{desktop} {}

  void on_pointer_moved_by_another() { pointer_owed_ = true; }
  void on_full_request();
  /// With no controller, the answer is a refusal. False if the viewer has stopped reading answers.
  bool on_resize_request(const rfb::SetDesktopSize& request, desktop::Controller* controller);
  void on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome);

  Notices owed(const rfb::UpdateSettings& settings, rfb::EncodingSet announcements) const;
  /// Counts `notices` as told, unless `put_back` follows.
  void take(const Notices& notices, const rfb::UpdateSettings& settings);
  void put_back(const Notices& notices);

 private:
  struct Answer {
    std::uint64_t ticket = 0;
    std::optional<rfb::ResizeStatus> status;
    proto::Size size;
    desktop::Monitors monitors;
  };
  struct CursorState {
    std::shared_ptr<const desktop::Cursor> shape;
    std::optional<rfb::Encoding> encoding;
    rfb::PixelFormat format;
    friend bool operator==(const CursorState&, const CursorState&) = default;
  };

  CursorState cursor_for(const rfb::UpdateSettings& settings) const;
  bool knows(const desktop::Monitors& told) const;
  desktop::Monitors monitors_to_tell(const desktop::Monitors& told) const;
  std::vector<LayoutNotice> owed_layouts(const rfb::UpdateSettings& settings) const;

  const desktop::Desktop& desktop_;
  CursorState cursor_;
  std::optional<desktop::Leds> leds_;
  bool pointer_owed_ = true;
  bool layout_asked_ = false;
  bool layout_was_last_ = false;
  bool last_update_had_layout_ = false;
  int echoes_ = 0;  ///< Full requests in a row that have each come straight after a layout.
  desktop::Monitors monitors_told_;  ///< Empty until the first layout.
  std::shared_ptr<const desktop::Monitors> set_by_another_;
  std::optional<proto::Size> size_set_by_another_;
  std::deque<Answer> answers_;
};

}  // namespace deskproto::vnc
