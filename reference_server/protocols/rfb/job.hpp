#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/rfb/presenter.hpp"
#include "reference_server/codecs/h264_encoder.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::rfb {

/// The capture reports changes in small tiles, so a busy screen has many parts.
using Presenter = proto::rfb::Presenter<1024>;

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
  std::uint64_t frame_number = 0;
  Presenter::Plan plan;
  std::shared_ptr<const screen::Cursor> cursor;  ///< What the plan views.
  std::shared_ptr<VideoStream> video;            ///< For a plan with video.

  friend bool operator==(const Job&, const Job&) = default;
};

struct EncodedUpdate {
  proto::rfb::Update update;
  Presenter::Set lossy;
  std::string failure;  ///< If not empty, there is no update.
  /// What `update` views. It is never cleared, so only the pages that were filled cost memory.
  std::unique_ptr<std::uint8_t[]> buffer;
  std::size_t buffer_size = 0;
};

}  // namespace deskproto::server::rfb
