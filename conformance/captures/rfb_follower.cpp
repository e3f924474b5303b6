#include <fmt/core.h>

#include <array>
#include <vector>

#include "conformance/captures/protocols.hpp"
#include "proto/adapters/libpng.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "support/explain.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

class RfbFollower final : public Follower {
 public:
  explicit RfbFollower(const Context& context) : context_{context} {}

  void receive(Side from, Time time, proto::Bytes bytes) override {
    if (silent_[index_of(from)] || handshake_is_stuck()) return;
    for (const rfb::Observation& seen : observer_.receive(from, bytes)) {
      const Origin origin = origin_of(seen.from, time);
      if (const auto* unreadable = std::get_if<rfb::Unreadable>(&seen.event)) {
        notify(origin, Notice::Kind::unreadable, describe(*unreadable, seen.offset));
        continue;
      }
      context_.listener.on_rfb(origin, seen.event, observer_);
      // The rules depend on what both sides have said.
      if (seen.violation && !any_silent()) {
        notify(origin, Notice::Kind::violation, explain(seen.violation));
      }
    }
    for (const Side side : {from, opposite(from)}) {
      if (silent_[index_of(side)] || !observer_.error(side)) continue;
      silent_[index_of(side)] = true;
      report_error(origin_of(side, time));
    }
  }

  void end(Side from, Time time, const Ending& ending) override {
    if (ending.loses_bytes()) silent_[index_of(from)] = true;
    // A peer that is hung up on stops wherever it is.
    const bool excused = silent_[index_of(from)] || handshake_is_stuck() || hung_up_;
    const bool closed = ending.cause == Ending::Cause::closed;
    hung_up_ |= closed;
    if (excused) return;
    const proto::Status status = observer_.finish(from);
    if (status) return;
    const std::uint64_t offset = status.error().offset;
    if (closed) {
      notify(origin_of(from, time), Notice::Kind::malformed,
             fmt::format("the {} closed the connection within its message at byte {}",
                         name_of(from), offset));
    } else {
      notify(origin_of(from, time), Notice::Kind::incomplete,
             fmt::format("the capture ends within the {}'s message at byte {}; close the viewer "
                         "before stopping the capture",
                         name_of(from), offset));
    }
  }

 private:
  static constexpr std::size_t image_bytes = 16U << 20;

  static std::string describe(const rfb::Unreadable& event, std::uint64_t offset) {
    const auto number = static_cast<std::uint32_t>(event.security);
    const std::string_view name = name_of(event.security);
    const std::string type = name.empty() ? fmt::format("security type {}", number)
                                          : fmt::format("security type {} ({})", number, name);
    return fmt::format(
        "after the server's byte {} the connection {} {}; to see more, capture a "
        "login with None or VNC Authentication",
        offset, event.encrypted ? "is encrypted by" : "cannot be followed through", type);
  }

  void report_error(const Origin& origin) {
    const proto::Error& error = observer_.error(origin.from);
    if (error.cause == proto::Cause::no_room && !observer_.conversation().running()) {
      return notify(origin, Notice::Kind::incomplete,
                    fmt::format("the {} goes on without the {}'s part of the handshake; if the "
                                "capture has only one direction, filter it by `port` alone",
                                name_of(origin.from), name_of(opposite(origin.from))));
    }
    notify(origin, Notice::Kind::malformed,
           fmt::format("{}; the rest from the {} cannot be read", explain(error),
                       name_of(origin.from)));
  }

  bool any_silent() const { return silent_[0] || silent_[1]; }
  bool handshake_is_stuck() const {
    const rfb::Conversation& conversation = observer_.conversation();
    return !conversation.running() && silent_[index_of(speaker_at(conversation.stage()))];
  }

  Origin origin_of(Side from, Time time) const {
    return {context_.connection, time, from, rfb_protocol.name};
  }
  void notify(const Origin& origin, Notice::Kind kind, std::string text) {
    context_.listener.on_notice(origin, {kind, std::move(text)});
  }

  Context context_;
  proto::adapters::ZlibInflater inflater_;
  proto::adapters::TurboJpegDecoder jpeg_;
  proto::adapters::PngDecoder png_;
  /// Left untouched, so that it costs no memory until an image is decoded.
  std::unique_ptr<std::uint8_t[]> image_ =
      std::make_unique_for_overwrite<std::uint8_t[]>(image_bytes);
  std::vector<proto::Pixel> colour_map_ = std::vector<proto::Pixel>(65536);
  rfb::Observer observer_{{.decoders = {.inflater = &inflater_,
                                        .jpeg = &jpeg_,
                                        .png = &png_,
                                        .image_buffer = {image_.get(), image_bytes},
                                        .colour_map = colour_map_}}};
  std::array<bool, 2> silent_{};  ///< Sides whose further bytes are lost or make no sense.
  bool hung_up_ = false;
};

}  // namespace

const Protocol rfb_protocol{
    "rfb", Side::server,
    [](std::string_view opening) { return match_prefix(opening, "RFB ###.###\n"); },
    [](const Context& context) -> std::unique_ptr<Follower> {
      return std::make_unique<RfbFollower>(context);
    }};

}  // namespace deskproto::captures
