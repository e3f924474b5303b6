#pragma once

#include <cstdint>
#include <optional>

#include "proto/webrtc/rtcp.hpp"
#include "reference_server/transports/webrtc/negotiation.hpp"
#include "reference_server/transports/webrtc/peer.hpp"
#include "reference_server/transports/webrtc/rate_control.hpp"
#include "reference_server/transports/webrtc/srtp.hpp"
#include "reference_server/transports/webrtc/video_queue.hpp"

namespace deskproto::server::webrtc {

/// One peer's RTP and RTCP, from the moment that there are keys for them.
class MediaSender {
 public:
  /// Called from within the sender's calls and timers. It must not destroy the sender.
  class Handler {
   public:
    virtual void on_media_output(proto::Bytes datagram) = 0;
    virtual void on_key_frame_wanted() = 0;
    virtual void on_target_bitrate() = 0;
    virtual void on_video_drained() = 0;

   protected:
    ~Handler() = default;
  };

  /// Throws `Failure`.
  MediaSender(EventLoop& loop, const Agreement& agreement, const SrtpKeys& keys, RateControl& rate,
              Handler& handler);

  void send_video(proto::Bytes access_unit, Clock::time_point captured);
  void send_audio(proto::Bytes opus, Clock::time_point captured);
  void receive_rtcp(proto::MutableBytes datagram);

  std::size_t unsent_video() const { return queue_.unsent_bytes(); }
  Peer::Statistics statistics() const;

 private:
  struct Stream {
    Agreement::Track track;
    std::uint32_t clock_rate = 0;
    std::uint32_t first_timestamp = 0;
    std::uint64_t packets = 0;
    std::uint64_t octets = 0;
    std::int64_t ticks = 0;  ///< The latest packet's time since `start_`, on the stream's clock.
    std::int64_t lead = 0;   ///< How many ticks that clock is ahead of ours.
  };

  /// Puts the header before a payload that is already in place, and protects the packet.
  void seal(Packet& packet, std::size_t payload_size, Stream& stream, std::uint16_t sequence,
            bool marker);
  void pace();
  void probe_tail();
  void tick();
  void send_report(const Stream& stream);
  std::uint64_t ntp_time(Clock::time_point time) const;
  void want_key_frame();

  void handle(const proto::webrtc::rtcp::Other& packet);
  void handle(const proto::webrtc::rtcp::SenderReport& report);
  void handle(const proto::webrtc::rtcp::ReceiverReport& report);
  void handle(const proto::webrtc::rtcp::ReportBlock& block);
  void handle(const proto::webrtc::rtcp::Nack& nack);
  void handle(const proto::webrtc::rtcp::PictureLoss& loss);
  void handle(const proto::webrtc::rtcp::FullIntraRequest& request);
  bool is_video(std::uint32_t ssrc) const { return video_ && video_->track.ssrc == ssrc; }

  Handler& handler_;
  RateControl& rate_;
  Srtp srtp_;
  Clock::time_point start_ = Clock::now();
  std::chrono::system_clock::time_point wall_start_ = std::chrono::system_clock::now();
  Timer ticker_;

  std::optional<Stream> audio_;
  std::uint16_t audio_sequence_;
  std::uint32_t last_audio_samples_ = 0;

  std::optional<Stream> video_;
  VideoQueue queue_;
  QueueGauge gauge_;
  Timer pacer_;
  Timer tail_probe_;
  Clock::time_point last_video_sent_{};
  Clock::duration round_trip_{};
  std::int32_t reported_lost_ = 0;

  Timer key_frame_pause_;
  bool key_frame_owed_ = false;
  /// `queue_.packets_sent()` once the latest key frame has gone.
  std::uint64_t key_frame_end_ = 0;
  std::optional<std::uint8_t> last_intra_request_;
};

}  // namespace deskproto::server::webrtc
