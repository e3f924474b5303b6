#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "proto/wire/bytes.hpp"
#include "support/event_loop.hpp"
#include "support/tally.hpp"

namespace deskproto::server::webrtc {

/// An address at which a peer may reach us, as signalling carries it.
struct Candidate {
  std::string text;  ///< `candidate:1 1 udp 2130706431 192.0.2.1 8080 typ host`
  std::string mid;
  int mline_index = 0;
};

/// One browser's connection: H.264 and Opus out, and DataChannel messages both ways. Use it on the
/// loop's thread. The handler is called from the loop, never from within a call on the peer, and
/// may destroy the peer. Destroying it says goodbye and silences the handler.
class Peer {
 public:
  struct Options {
    bool audio = true;
    int max_bitrate_kbps = 8000;  ///< The video's rate at first, and its ceiling.
    Tally* tally = nullptr;       ///< For its bytes and the messages that it drops.
  };

  class Handler {
   public:
    /// The peer has shown the certificate that its description named. Start with a key frame.
    virtual void on_connected() = 0;
    /// The last call. `reason` is empty after the peer's own goodbye.
    virtual void on_closed(std::string_view reason) = 0;
    /// The peer cannot decode. Send a key frame, even of a still screen.
    virtual void on_key_frame_wanted() = 0;
    /// The video should now keep to this rate.
    virtual void on_target_bitrate(int kbps) = 0;
    /// `unsent_video` has come down to zero.
    virtual void on_video_drained() {}

    /// The peer has opened its first DataChannel, which is the one that `send_message` uses.
    virtual void on_channel_open() {}
    /// A whole message from any channel. It lives until this returns, and may not be UTF-8.
    virtual void on_message(std::string_view /*message*/) {}
    /// `unsent_messages` has come down to zero.
    virtual void on_messages_drained() {}

   protected:
    ~Handler() = default;
  };

  struct Statistics {
    std::uint64_t bytes_sent = 0;
    std::uint64_t video_packets = 0;
    std::uint64_t packets_resent = 0;
    double loss = 0;  ///< Of recent video packets, from 0 to 1.
    Clock::duration round_trip{};
  };

  virtual ~Peer() = default;

  // A peer negotiates once: either `answer`, or `offer` and then `accept_answer`. They throw
  // `Failure`, with a line that can be sent to the client, and then leave the peer as it was.

  virtual std::string answer(std::string_view offer) = 0;
  /// Offers video, DataChannels and, with `Options::audio`, sound.
  virtual std::string offer() = 0;
  virtual void accept_answer(std::string_view answer) = 0;

  /// Ours, once there is a description. The description has them too.
  virtual std::vector<Candidate> candidates() const = 0;
  /// Takes one of the peer's; an empty one ends its list. Throws `Failure` if it is malformed.
  virtual void add_candidate(std::string_view candidate) = 0;

  /// What the two descriptions agreed on.
  virtual bool has_video() const = 0;
  virtual bool has_audio() const = 0;

  // The `send` calls copy what they are given, and do nothing while it has nowhere to go.

  /// One H.264 access unit in Annex B form. A key frame must carry its parameter sets.
  virtual void send_video(proto::Bytes access_unit, Clock::time_point captured) = 0;
  /// The bytes that pacing still holds back. Encode no further frame until there are none.
  virtual std::size_t unsent_video() const = 0;
  /// Moves the ceiling, as after a resize. `on_target_bitrate` follows if the target moves.
  virtual void set_max_bitrate(int kbps) = 0;
  virtual int target_bitrate() const = 0;

  /// One Opus packet, with the time of its first sample.
  virtual void send_audio(proto::Bytes packet, Clock::time_point captured) = 0;

  /// Queues a text message, reliably and in order. One over `max_message_size` is dropped.
  virtual void send_message(std::string_view text) = 0;
  virtual std::size_t unsent_messages() const = 0;
  virtual std::size_t max_message_size() const = 0;

  /// How long it is since the peer's last datagram, other than an ICE check.
  virtual std::chrono::milliseconds silence() const = 0;
  virtual Statistics statistics() const = 0;
};

}  // namespace deskproto::server::webrtc
