#pragma once

#include <functional>

#include "reference_server/protocols/selkies/document_viewer.hpp"
#include "reference_server/transports/webrtc/peer.hpp"

namespace deskproto::server::selkies {

/// A viewer whose picture and sound go by RTP. The rest is the document's dialect, on a
/// DataChannel that may open late or never.
class PeerViewer final : public DocumentViewer {
 public:
  /// `pointer_moved` is told the position, in pixels of the video.
  PeerViewer(Shared& shared, Link& channel, webrtc::Peer& peer,
             std::function<void(proto::Point)> pointer_moved);

  void on_channel_open();
  void on_key_frame_wanted();
  void on_target_bitrate(int kbps);

  /// For input that does not come on the channel. Call `on_input` afterwards.
  using Viewer::input;
  proto::Size stream_size() { return video().size(); }

 private:
  void greet() override;
  bool has_sound() const override { return peer_.has_audio(); }
  bool takes_sound() const override { return true; }
  bool takes_video() const override { return peer_.has_video() && peer_.unsent_video() == 0; }

  void send_size(proto::Size size) override;
  void send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) override;
  void send_sound(const Sound::Packet& packet) override;
  void send_cursor(const screen::Cursor& cursor, proto::Point position, bool new_shape) override;

  webrtc::Peer& peer_;
  std::function<void(proto::Point)> pointer_moved_;
  bool channel_open_ = false;
};

}  // namespace deskproto::server::selkies
