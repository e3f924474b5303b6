#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "reference_server/core/clipboard.hpp"
#include "reference_server/protocols/selkies/clipboard.hpp"
#include "reference_server/protocols/selkies/input_mapper.hpp"
#include "reference_server/protocols/selkies/link.hpp"
#include "reference_server/protocols/selkies/meter.hpp"
#include "reference_server/protocols/selkies/shared.hpp"
#include "reference_server/protocols/selkies/sound.hpp"
#include "reference_server/protocols/selkies/video.hpp"

namespace deskproto::server::selkies {

/// One viewer, in all that does not depend on its dialect. Nothing is queued for a viewer
/// whose link is not clear: what it is owed is noted, and sent in its newest form later.
class Viewer : core::Watcher {
 public:
  virtual ~Viewer();
  void start();

  void on_message(proto::selkies::RawMessage raw);
  /// Holds further input back while the display is behind with it.
  void on_input() { seat_.regulate_reading(); }
  /// Sends whatever is due and has room.
  void pump();

 protected:
  Viewer(Shared& shared, Link& link, Codec codec);

  virtual void greet() = 0;
  virtual proto::Result<void> receive(proto::selkies::RawMessage raw) = 0;
  /// About once a second.
  virtual void on_tick() {}
  virtual bool has_sound() const { return shared_.services.sound != nullptr; }
  virtual bool takes_sound() const { return link_.clear(); }
  virtual bool takes_video() const { return link_.clear(); }
  virtual void send_replies() {}
  virtual void send_common(const CommonMessage& message) = 0;
  virtual void send_size(proto::Size size) = 0;
  virtual void send_config(std::string_view json) = 0;
  virtual void send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) = 0;
  virtual void send_sound(const Sound::Packet& packet) = 0;
  virtual void send_cursor(const screen::Cursor& cursor, proto::Point position, bool new_shape) = 0;
  virtual void send_latency(std::uint32_t milliseconds) = 0;
  virtual void send_bitrate(std::uint32_t /*kbps*/) {}

  const core::Settings& settings() const { return shared_.services.settings; }
  core::Desktop& desktop() const { return shared_.services.desktop; }
  Link& link() { return link_; }
  Video& video() { return video_; }
  InputMapper& input() { return input_; }
  ClipboardChunker& outgoing_clipboard() { return outgoing_clipboard_; }
  core::Clipboard& clipboard() { return clipboard_; }

  bool playing_sound() const { return sound_.has_value(); }
  void play_sound(bool wanted);
  void set_clipboard(const proto::selkies::Base64& whole);
  void append_to_clipboard(const proto::selkies::Base64& chunk);
  void resize(proto::Size size);
  void pong(proto::selkies::Decimal timestamp);
  void owe_greeting() { owed_ = {.config = true, .cursor_shape = true, .ping = true}; }
  void request_statistics() { owed_.statistics = true; }

 private:
  struct Owed {
    bool config = false;
    bool cursor_shape = false;
    bool position = false;
    bool ping = false;
    bool latency = false;
    bool statistics = false;
  };

  void on_frame(const screen::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override;
  void on_pointer_moved(std::uint64_t mover) override;
  void on_clipboard(std::uint64_t owner) override;
  void on_resize_outcome(std::uint64_t ticket, screen::ResizeOutcome outcome) override;

  void send_owed();
  void send_statistics();
  void tick();
  Meter::Totals totals() const { return {video_.frames_sent(), link_.bytes_sent()}; }

  Shared& shared_;
  Link& link_;
  Video video_;
  core::Seat seat_;
  InputMapper input_;
  std::optional<Sound> sound_;
  ClipboardChunker outgoing_clipboard_;
  core::Clipboard clipboard_;
  Meter meter_;
  Timer tick_timer_;
  Owed owed_;
  proto::Size screen_;
  std::optional<std::uint64_t> resize_ticket_;
  bool resizable_;
  unsigned ticks_ = 0;
};

/// Where the pointer is in a stream of this size.
proto::Point pointer_in(proto::Size stream, const core::Desktop& desktop);

std::unique_ptr<Viewer> make_document_viewer(Shared& shared, Link& link);
std::unique_ptr<Viewer> make_upstream_viewer(Shared& shared, Link& link);

}  // namespace deskproto::server::selkies
