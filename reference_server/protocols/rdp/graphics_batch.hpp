#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "proto/rdp/channels/compressor.hpp"
#include "proto/rdp/channels/graphics.hpp"
#include "reference_server/codecs/h264_encoder.hpp"
#include "reference_server/core/settings.hpp"
#include "reference_server/protocols/rdp/batch.hpp"

namespace deskproto::server::rdp {

/// The graphics pipeline of one client, with one surface for the whole desktop. A frame is copies,
/// then H.264 for what looks like a film, and exact pixels for the rest. All that has been encoded
/// must be sent, since later frames refer to it.
class GraphicsBatch final : public Batch {
 public:
  explicit GraphicsBatch(const core::Settings& settings)
      : framerate_{settings.framerate}, bitrate_kbps_{settings.bitrate_kbps} {}

  /// Takes a whole message of the channel, at any time. True if the client starts afresh, with no
  /// picture. A fault of the client's closes the link.
  bool receive(proto::Bytes bytes, Link& link);
  /// Whether the client has said what it takes.
  bool started() const { return wished_ || session_.conversation().capabilities(); }
  /// Those that it has yet to acknowledge.
  std::uint32_t frames_in_flight() const {
    return wished_ ? 0 : session_.conversation().frames_in_flight();
  }
  /// Whether it has acknowledged enough frames for another to be sent on a near link.
  bool has_room() const;

  void plan(std::shared_ptr<const screen::Frame> frame) override;
  void run() override;
  std::size_t size() const override { return output_.size(); }
  bool empty() const override { return failure_.empty() && taken_ == ends_.size(); }
  void send_part(Link& link) override;

 private:
  static constexpr std::uint32_t most_frames_in_flight = 8;

  void say(std::vector<std::uint8_t>& to, const auto& message);
  void open_surface(proto::Size size);
  void add_video(proto::PictureView screen);
  void add_exact(proto::PictureView tile, proto::Rect area);
  void add(proto::Bytes messages, bool search);

  // The event loop's.
  proto::rdp::graphics::Server session_;
  std::optional<proto::rdp::graphics::CapabilitySet> wished_;
  bool cache_reply_owed_ = false;
  std::uint32_t frame_number_ = 0;
  std::array<std::size_t, most_frames_in_flight> frame_bytes_{};
  proto::Size surface_size_;

  // The worker's, from `plan` until `finish`.
  int framerate_;
  int bitrate_kbps_;
  bool takes_video_ = false;
  std::shared_ptr<const screen::Frame> frame_;
  std::vector<std::uint8_t> opening_, closing_, data_, message_;
  std::optional<codecs::H264Encoder> encoder_;
  bool encoder_has_quantiser_ = false;
  proto::rdp::graphics::Compressor compressor_;
  std::vector<std::uint8_t> output_;
  std::vector<std::size_t> ends_;  ///< Of each of the channel's messages in `output_`.
  std::size_t taken_ = 0;
  std::string failure_;
};

}  // namespace deskproto::server::rdp
