#include "reference_server/protocols/selkies/peer_viewer.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::selkies {

PeerViewer::PeerViewer(Shared& shared, Link& channel, webrtc::Peer& peer,
                       std::function<void(proto::Point)> pointer_moved)
    : DocumentViewer{shared, channel, Codec::h264},
      peer_{peer},
      pointer_moved_{std::move(pointer_moved)} {}

void PeerViewer::greet() {
  video().follow(peer_.target_bitrate());
  video().start();
  play_sound(true);
}

void PeerViewer::on_channel_open() {
  channel_open_ = true;
  send_size(video().size());
  describe_stream("h264");
  owe_greeting();
  pump();
}

void PeerViewer::on_key_frame_wanted() {
  video().refresh();
  pump();
}

void PeerViewer::on_target_bitrate(int kbps) { video().follow(kbps); }

void PeerViewer::send_size(proto::Size size) {
  peer_.set_max_bitrate(bitrate_ceiling(settings(), size));
  DocumentViewer::send_size(even_part(size));
}

void PeerViewer::send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) {
  peer_.send_video(frame.bytes_of(part), frame.captured);
}

void PeerViewer::send_sound(const Sound::Packet& packet) {
  peer_.send_audio(packet.opus, packet.captured);
}

void PeerViewer::send_cursor(const screen::Cursor& cursor, proto::Point position, bool new_shape) {
  const proto::Size shown = even_part(video().size());
  position = {std::min(position.x, shown.width - 1), std::min(position.y, shown.height - 1)};
  if (channel_open_) DocumentViewer::send_cursor(cursor, position, new_shape);
  pointer_moved_(position);
}

}  // namespace deskproto::server::selkies
