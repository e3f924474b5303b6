#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/rfb/update.hpp"
#include "reference_server/codecs/h264_encoder.hpp"
#include "reference_server/frontends/rfb/damage.hpp"

namespace deskproto::vnc {

namespace rfb = proto::rfb;

/// The cursor as it is painted into the picture of a viewer that cannot draw one.
struct DrawnCursor {
  std::shared_ptr<const desktop::Cursor> shape;
  proto::Rect area;
  friend bool operator==(const DrawnCursor&, const DrawnCursor&) = default;
};

struct LayoutNotice {
  rfb::ResizeReason reason = rfb::ResizeReason::server;
  rfb::ResizeStatus status = rfb::ResizeStatus::done;
  proto::Size size;
  desktop::Monitors monitors{};
  friend bool operator==(const LayoutNotice&, const LayoutNotice&) = default;
};

/// The pseudo-rectangles of one update.
struct Notices {
  rfb::EncodingSet announcements;
  std::shared_ptr<const desktop::Cursor> cursor;
  std::optional<proto::Point> pointer;
  std::optional<desktop::Leds> leds;
  std::vector<LayoutNotice> layouts;

  friend bool operator==(const Notices&, const Notices&) = default;
};

/// One viewer's H.264 stream. Only the job under way touches it.
struct VideoStream {
  proto::Size size;
  int framerate = 0;
  int bitrate_kbps = 0;
  std::optional<codecs::H264Encoder> encoder{};
  std::vector<proto::Pixel> with_cursor{};
};

/// All that decides the bytes of one update, so that equal jobs can share them.
struct Job {
  rfb::UpdateSettings settings;
  Notices notices;
  std::uint64_t frame_number = 0;
  Repair repair;
  DrawnCursor drawn_cursor;
  /// If set, the whole frame goes out on it, in place of `repair`.
  std::shared_ptr<VideoStream> video;

  friend bool operator==(const Job&, const Job&) = default;
};

struct EncodedUpdate {
  rfb::Update update;
  Region lossy;
  std::string failure;  ///< If not empty, there is no update.
  /// What `update` views. It is never cleared, so only the pages that were filled cost memory.
  std::unique_ptr<std::uint8_t[]> buffer;
  std::size_t buffer_size = 0;
};

}  // namespace deskproto::vnc
