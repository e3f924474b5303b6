#include "conformance/protocols/rfb/server_cases/run.hpp"

#include "conformance/display/canvas.hpp"
#include "conformance/protocols/rfb/server_cases/formats.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "conformance/protocols/suites.hpp"

namespace deskproto::rfb::server_cases {

using proto::rfb::PixelFormat;

Run::Run(const CheckOptions& options) : ServerRun{options} {
  // A server that is still to be started may bring its display with it.
  if (!options.display.empty() && options.run.empty()) {
    canvas = std::make_shared<display::Canvas>(options.display);
  }
}

void Run::prepare() {
  forget_pictures();
  if (options_.display.empty()) return;
  if (can_restart()) canvas = std::make_shared<display::Canvas>(options_.display);
  cover_display(*this);
}

void Run::visit() {
  Visitor visitor{*this};
  learn_facts(*this, visitor);
  if (!facts.size.empty()) visitor.fetch();
}

PixelFormat Run::natural_format() const {
  return facts.format.fault() ? proto::rfb::rgb888 : facts.format;
}

PixelFormat Run::format() {
  for (const NamedFormat& each : formats) {
    if (!has_failed(each.case_id())) return each.format;
  }
  return natural_format();
}

PixelFormat Run::other_format() {
  const PixelFormat first = format();
  for (const bool any_size : {false, true}) {
    for (const NamedFormat& each : formats) {
      const bool fits = each.format != first && (any_size || each.format.bits_per_pixel == 16);
      if (fits && !has_failed(each.case_id())) return each.format;
    }
  }
  throw Skip{"it needs two pixel formats that work", unjudged::cases};
}

void Run::needs_format(const PixelFormat& format) {
  for (const NamedFormat& each : formats) {
    if (each.format == format) needs(each.case_id());
  }
}

std::string Run::basic_case(std::string_view encoding) {
  const auto* named = std::ranges::find(formats, format(), &NamedFormat::format);
  return fmt::format("rfb.encoding.{}.{}", encoding,
                     named != formats.end() ? named->id : "odd-areas");
}

const Picture& Run::raw_picture(const std::optional<PixelFormat>& format) {
  for (const auto& [known_format, picture] : pictures_) {
    if (known_format == format) return picture;
  }
  Viewer viewer{*this};
  if (format) viewer.send(proto::rfb::SetPixelFormat{*format});
  viewer.list({proto::rfb::Encoding::raw});
  // A colour map may follow the pixels that use it.
  if (!format.value_or(natural_format()).true_colour) viewer.fetch();
  return pictures_.emplace_back(format, viewer.fetch()).second;
}

Suite suite() {
  Cases cases;
  for (const auto add : {add_websocket_upgrade_cases,
                         add_handshake_cases,
                         add_security_cases,
                         add_request_cases,
                         add_sharing_cases,
                         add_format_cases,
                         add_encoding_cases,
                         add_message_cases,
                         add_cursor_cases,
                         add_flow_cases,
                         add_clipboard_cases,
                         add_input_cases,
                         add_display_change_cases,
                         add_display_input_cases,
                         add_display_extra_cases,
                         add_resize_cases,
                         add_replit_audio_cases,
                         add_qemu_audio_cases,
                         add_websocket_frame_cases,
                         add_wrong_login_cases}) {
    add(cases);
  }
  Section{cases, "rfb.server", "rfbproto, Introduction"}
      .must("survives", "The server still serves a viewer after all the others have come and gone.",
            nullptr)
      .survival();
  return suite_of<Run>(std::move(cases));
}

}  // namespace deskproto::rfb::server_cases
