#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/picture.hpp"
#include "proto/selkies/detail/clipboard_transfer.hpp"
#include "proto/selkies/session.hpp"
#include "proto/selkies/upstream_client_messages.hpp"
#include "proto/selkies/upstream_server_messages.hpp"

namespace proto::selkies::upstream {

using ClientClipboard = std::variant<SetClipboard, TextStart, TextData, TextEnd, SetBinaryClipboard,
                                     BinaryStart, BinaryData, BinaryEnd>;

/// The rules that span messages: one overload of `advance` for each message that has any.
class Conversation {
 public:
  using FromClient = upstream::FromClient;
  using FromServer = upstream::FromServer;

  constexpr explicit Conversation(const Limits& limits = {}) noexcept
      : from_client_{limits.clipboard_bytes}, from_server_{limits.clipboard_bytes} {}

  /// Whether the server has sent `Mode`.
  constexpr bool greeted() const noexcept { return greeted_; }

  constexpr Error advance(Side /*from*/, const Mode& m) noexcept {
    if (!csv::equals(m.mode.bytes(), "websockets")) return {Cause::unsupported, {}, "mode"};
    greeted_ = true;
    return {};
  }
  constexpr Error advance(Side /*from*/, const Notice& /*m*/) const noexcept {
    return only_if(greeted_);
  }
  constexpr Error advance(Side /*from*/, const Audio& /*m*/) const noexcept {
    return only_if(greeted_);
  }
  constexpr Error advance(Side /*from*/, const JpegStripe& /*m*/) noexcept { return note_frame(); }
  constexpr Error advance(Side /*from*/, const H264Stripe& m) noexcept {
    if (const Error error = note_frame()) return error;
    const auto stream = std::ranges::find_if(
        streams_, [&](const Stream& each) { return each.width > 0 && each.y == m.y; });
    const bool known = stream != streams_.end();
    if (m.key_frame()) {
      (known ? *stream : streams_[started_++ % streams_.size()]) = {m.y, m.width, m.height};
      return {};
    }
    if (known ? *stream == Stream{m.y, m.width, m.height} : started_ > streams_.size()) return {};
    return {Cause::out_of_order, {}, "frame-type", m.frame_type};
  }
  constexpr Error advance(Side /*from*/, const PipelineResetting& /*m*/) noexcept {
    streams_ = {};
    started_ = 0;
    return {};
  }
  constexpr Error advance(Side /*from*/, const FrameAck& /*m*/) const noexcept {
    return only_if(has_frames_);
  }

  constexpr Error advance(Side from, const Compression& m) noexcept {
    if (from == Side::server && m.enabled && !compression_offered_) return {Cause::not_negotiated};
    (from == Side::client ? compression_offered_ : compression_agreed_) = m.enabled;
    return {};
  }
  constexpr Error advance(Side from, const Compressed& /*m*/) const noexcept {
    const bool peer_inflates = from == Side::server ? compression_offered_ : compression_agreed_;
    return peer_inflates ? Error{} : Error{Cause::not_negotiated};
  }

  constexpr Error advance(Side /*from*/, const Clipboard& m) noexcept {
    return from_server_.whole(m.data.size());
  }
  constexpr Error advance(Side /*from*/, const ClipboardBinary& m) noexcept {
    return from_server_.whole(m.data.size());
  }
  constexpr Error advance(Side /*from*/, const ClipboardStart& m) noexcept {
    return from_server_.start(m.total);
  }
  constexpr Error advance(Side /*from*/, const ClipboardData& m) noexcept {
    return from_server_.chunk(m.data.size());
  }
  constexpr Error advance(Side /*from*/, const ClipboardFinish& /*m*/) noexcept {
    return from_server_.finish();
  }

  /// Text and binary transfers from the client exclude each other, and have the same rules.
  template <AlternativeOf<ClientClipboard> M>
  constexpr Error advance(Side /*from*/, const M& m) noexcept {
    if constexpr (AlternativeOf<M, std::variant<SetClipboard, SetBinaryClipboard>>) {
      return from_client_.whole(m.data.size());
    } else if constexpr (AlternativeOf<M, std::variant<TextStart, BinaryStart>>) {
      binary_transfer_ = std::is_same_v<M, BinaryStart>;
      return from_client_.start(m.total, m.transfer);
    } else if constexpr (AlternativeOf<M, std::variant<TextData, BinaryData>>) {
      if (binary_transfer_ != std::is_same_v<M, BinaryData>) return {Cause::out_of_order};
      return from_client_.chunk(m.data.size(), m.transfer);
    } else {
      if (binary_transfer_ != std::is_same_v<M, BinaryEnd>) return {Cause::out_of_order};
      return from_client_.finish(m.transfer);
    }
  }

  template <class M>
    requires(!AlternativeOf<M, ClientClipboard>)
  static constexpr Error advance(Side /*from*/, const M& /*m*/) noexcept {
    return {};
  }

 private:
  /// An H.264 stream that has had its key frame.
  struct Stream {
    std::uint16_t y = 0;
    std::uint16_t width = 0;
    std::uint16_t height = 0;
    friend constexpr bool operator==(Stream, Stream) = default;
  };

  static constexpr Error only_if(bool allowed) noexcept {
    return allowed ? Error{} : Error{Cause::out_of_order};
  }
  constexpr Error note_frame() noexcept {
    has_frames_ = greeted_;
    return only_if(greeted_);
  }

  selkies::detail::ClipboardTransfer from_client_;
  selkies::detail::ClipboardTransfer from_server_;
  /// Once more have started than fit, an unknown stream gets the benefit of the doubt.
  std::array<Stream, 64> streams_{};
  std::size_t started_ = 0;
  bool greeted_ = false;
  bool has_frames_ = false;
  bool binary_transfer_ = false;
  bool compression_offered_ = false;
  bool compression_agreed_ = false;
};

using Server = selkies::Server<Conversation>;
using Client = selkies::Client<Conversation>;
using Observer = selkies::Observer<Conversation>;

/// Makes sense of the pointer messages' `mask`, whose bits 3 and 4 are the wheel when `clicks` is
/// above 0, and otherwise the back and forward buttons.
class ButtonMask {
 public:
  static constexpr std::uint32_t most_clicks = 64;

  struct Effect {
    std::uint16_t buttons = 0;  ///< Those now held. Bit n is X button n + 1.
    Point scroll{};             ///< In clicks. Positive is right and down.
  };

  constexpr Effect apply(std::uint8_t mask, std::uint32_t clicks) noexcept {
    const unsigned rising = mask & ~unsigned{mask_};
    mask_ = mask;
    const auto rose = [&](unsigned bit) { return (rising & bit) != 0 ? 1 : 0; };
    const auto count = static_cast<int>(clicks < most_clicks ? clicks : most_clicks);
    side_buttons_ = (side_buttons_ & mask) | (count == 0 ? rising & (down | up) : 0);
    const unsigned buttons = (mask & 7U) | ((mask & eraser) != 0 ? 1 : 0) | side_buttons_ << 4;
    return {static_cast<std::uint16_t>(buttons),
            {count * (rose(right) - rose(left)), count * (rose(down) - rose(up))}};
  }

 private:
  static constexpr unsigned down = 8, up = 16, eraser = 32, left = 64, right = 128;

  std::uint8_t mask_ = 0;
  unsigned side_buttons_ = 0;
};

}  // namespace proto::selkies::upstream
