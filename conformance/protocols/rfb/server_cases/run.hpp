#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "conformance/engine/case.hpp"
#include "conformance/pixels/picture.hpp"
#include "conformance/protocols/server_run.hpp"
#include "proto/rfb/messages/handshake.hpp"

namespace deskproto::display {
class Canvas;
}

namespace deskproto::rfb::server_cases {

/// What the latest ordinary login showed.
struct ServerFacts {
  proto::rfb::Version version;
  std::vector<proto::rfb::Security> security;  ///< The outermost types.
  proto::Size initial_size;                    ///< In ServerInit.
  proto::Size size;                            ///< The same, unless that had no pixels.
  proto::rfb::PixelFormat format;
  std::string name;
};

/// What the cases for an RFB server share.
class Run final : public ServerRun {
 public:
  explicit Run(const CheckOptions& options);

  void prepare() override;
  void visit() override;

  /// What an ordinary viewer is sent: the natural format, unless that is not a valid one.
  proto::rfb::PixelFormat natural_format() const;
  /// For cases that are not about formats: the first that the server has not got wrong.
  proto::rfb::PixelFormat format();
  /// One more, with 16 bits a pixel if it can be. Skips the case if there is none.
  proto::rfb::PixelFormat other_format();
  /// Skips the case if the server gets that format wrong.
  void needs_format(const proto::rfb::PixelFormat& format);
  /// The case that shows whether the server has the encoding of this name, and gets it right.
  std::string basic_case(std::string_view encoding);
  /// The wait for what must not come. On a slow machine it can miss a fault, but never invent one.
  Clock::duration moment() const { return std::chrono::milliseconds{150} + round_trip; }

  /// The server's own picture in Raw, in its natural format if none is given.
  const pixels::Picture& raw_picture(const std::optional<proto::rfb::PixelFormat>& format);
  /// Makes `raw_picture` look again.
  void forget_pictures() { pictures_.clear(); }

  ServerFacts facts;
  Clock::duration round_trip{};
  /// If the security type that we like best is broken, the one that is used in its place.
  std::vector<proto::rfb::Security> working_logins;
  /// The server sends no picture until it has had SetPixelFormat and SetEncodings.
  bool needs_settings = false;
  /// ServerInit had no pixels, and no size came afterwards.
  bool stays_empty = false;
  /// The formats whose pixels could be read, but were unlike the natural ones, each with its cause.
  std::vector<std::pair<proto::rfb::PixelFormat, std::string>> miscoloured;
  bool ignores_formats = false;
  std::shared_ptr<display::Canvas> canvas;  ///< Null without `--display`.
  std::uint32_t patterns_drawn = 0;

 private:
  std::vector<std::pair<std::optional<proto::rfb::PixelFormat>, pixels::Picture>> pictures_;
};

using engine::Case;
using engine::Cases;
using Section = engine::Section<Run>;
using Test = Section::Test;

/// Shows the test card on the display. Throws `Failure` unless that is the one the server shares.
void cover_display(Run& run);

// One function for each file of cases.
void add_handshake_cases(Cases& cases);
void add_sharing_cases(Cases& cases);
void add_security_cases(Cases& cases);
void add_wrong_login_cases(Cases& cases);
void add_request_cases(Cases& cases);
void add_message_cases(Cases& cases);
void add_format_cases(Cases& cases);
void add_encoding_cases(Cases& cases);
void add_cursor_cases(Cases& cases);
void add_flow_cases(Cases& cases);
void add_clipboard_cases(Cases& cases);
void add_input_cases(Cases& cases);
void add_resize_cases(Cases& cases);
void add_display_change_cases(Cases& cases);
void add_display_input_cases(Cases& cases);
void add_display_extra_cases(Cases& cases);
void add_replit_audio_cases(Cases& cases);
void add_qemu_audio_cases(Cases& cases);
void add_websocket_upgrade_cases(Cases& cases);
void add_websocket_frame_cases(Cases& cases);

}  // namespace deskproto::rfb::server_cases
