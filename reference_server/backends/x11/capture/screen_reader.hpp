#pragma once

#include <xcb/shm.h>

#include <optional>

#include "reference_server/backends/x11/capture/pixel_layout.hpp"
#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/screen/frame_pool.hpp"

namespace deskproto::server::x11 {

/// Fetches parts of the screen: through MIT-SHM where that works, otherwise with GetImage.
class ScreenReader {
 public:
  /// Throws `Failure` if the screen is not true colour, or has no picture to read.
  explicit ScreenReader(const Connection& x);

  void on_resize();
  /// Whether only whole rows go straight into a frame, which makes them cheaper than wide parts.
  bool prefers_whole_rows() const { return shared_ && layout_.native() && copier_ == 0; }
  /// False if the X server refused, as it does when the screen has just shrunk.
  bool read(const Bands& areas, proto::Point origin, FrameBuffer& target);
  /// Has the X server let go of `memory`.
  void detach(SharedMemory& memory) const;

 private:
  struct Request {
    unsigned sequence;
    proto::Rect area;
    const std::byte* staged;  ///< Where a shared image waits to be converted, or null.
  };

  bool attach(SharedMemory& memory);
  void fall_back(std::string_view cause);
  bool copy_to_pixmap(const Bands& areas, FrameBuffer& target);
  bool read_shared(const Bands& areas, FrameBuffer& target);
  bool read_plain(const Bands& areas, FrameBuffer& target);

  const Connection& x_;
  PixelLayout layout_;
  proto::Point origin_;  ///< Where on the screen the target of the present `read` begins.
  bool shared_ = true;
  xcb_gcontext_t copier_ = 0;  ///< If a frame can be a pixmap, which takes any area in place.
  std::optional<SharedMemory> staging_;
  std::vector<Request> requests_;
};

}  // namespace deskproto::server::x11
