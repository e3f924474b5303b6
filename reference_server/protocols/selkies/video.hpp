#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "reference_server/core/frame_feed.hpp"
#include "reference_server/protocols/selkies/audience.hpp"
#include "reference_server/protocols/selkies/pacer.hpp"
#include "reference_server/protocols/selkies/quality.hpp"
#include "reference_server/protocols/selkies/shared.hpp"
#include "support/tally.hpp"

namespace deskproto::server::selkies {

/// One viewer's picture: what it has yet to see, and the one frame that is being encoded for it.
/// Changes pile up in the meantime, so a slow viewer skips frames. Viewers of like H.264 share one
/// encoder for as long as they keep up with it.
class Video {
 public:
  /// `ready` runs from the event loop when `take_frame` or `work` may have something to do.
  Video(Shared& shared, Tally& tally, Codec codec, std::function<void()> ready);
  Video(const Video&) = delete;
  Video& operator=(const Video&) = delete;
  ~Video();

  bool running() const { return running_; }
  /// Of the stream, as the viewer knows it.
  proto::Size size() const { return size_; }
  std::uint64_t frames_sent() const { return frames_sent_; }
  /// That of the frame that was taken last.
  std::uint16_t frame_id() const { return static_cast<std::uint16_t>(frames_sent_); }
  /// Whether a frame is being captured or encoded.
  bool busy() const { return stage_ != Stage::idle || frames_.refreshing(); }
  Pacer& pacer() { return pacer_; }

  void start();
  void stop();
  /// The frame rate cannot rise above the server's.
  void configure(Codec codec, int framerate);
  /// For H.264 over RTP: keeps to a rate that may change, and repeats a still picture, which
  /// sharpens it and shows the receiver that the stream is alive.
  void follow(int kbps);
  /// Sends the whole picture again, as a key frame.
  void refresh();
  /// The same, with the size before it.
  void restart();

  void on_frame(const screen::Change& change);
  void on_refreshed(std::uint64_t ticket) { frames_.on_refreshed(ticket); }

  /// Must be sent. It lives until the next `work`. A frame that fails is replaced by a key frame,
  /// so one with a `failure` comes only when that has not helped.
  const EncodedFrame* take_frame();
  /// A size that must be sent before the next `work`.
  std::optional<proto::Size> take_size();
  /// Starts on a frame if one is due. Call it only when the viewer can take more. `link_rate` is
  /// in bytes a second.
  void work(std::optional<double> link_rate);

 private:
  enum class Stage { idle, encoding, encoded };

  void mark(proto::Rect area);
  bool changed() const;
  bool takes_turns_with_capture() const;
  void ask_for_fresh_frame();
  std::optional<Clock::time_point> next_due() const;
  void fit(double link_rate);
  void submit(std::optional<double> link_rate, Clock::time_point now);

  // In video_sharing.cpp.
  int ceiling_kbps() const;
  Audience::Terms terms() const;
  bool is_alone() const { return audience_->members.size() == 1; }
  bool may_share() const;
  bool is_ready(Clock::time_point now) const;
  void enter(std::shared_ptr<Audience> audience);
  static void on_encoded(Audience& audience);
  void leave();
  void choose_audience(Clock::time_point now);
  bool audience_is_ready(Clock::time_point now);

  Shared& shared_;
  core::Desktop& desktop_;
  const core::Settings& settings_;
  core::WorkerPool& workers_;
  core::FrameFeed frames_;
  std::function<void()> ready_;
  std::shared_ptr<Audience> audience_;
  Blame blame_;
  Clock::time_point alone_until_;
  Clock::duration next_exile_ = std::chrono::seconds{10};
  Pacer pacer_;
  std::optional<Quality> quality_;
  Timer timer_;

  Codec codec_;
  int framerate_ = 0;
  int kbps_;
  proto::Size screen_;
  proto::Size size_;
  Stripes stripes_;
  bool video_changed_ = false;
  std::size_t changed_pixels_ = 0;  ///< Of the screen.
  Clock::time_point last_start_;
  bool last_was_repeat_ = false;
  int failures_in_a_row_ = 0;
  std::uint64_t frames_sent_ = 0;
  Stage stage_ = Stage::idle;
  bool running_ = false;
  bool for_rtp_ = false;
  bool has_room_ = false;  ///< Whether `work` has been called since the last frame.
  bool size_due_ = false;
  bool refresh_due_ = false;
  bool key_frame_due_ = false;
  bool unwanted_ = false;  ///< The frame that is being encoded.
};

/// The most that an H.264 stream of this size may take, in kbit/s.
int bitrate_ceiling(const core::Settings& settings, proto::Size stream);

}  // namespace deskproto::server::selkies
