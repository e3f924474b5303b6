#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <variant>

#include "proto/rfb/decoders.hpp"
#include "proto/rfb/detail/encodings/cursor.hpp"
#include "proto/rfb/detail/encodings/hextile.hpp"
#include "proto/rfb/detail/encodings/jpeg_scanner.hpp"
#include "proto/rfb/detail/encodings/raw.hpp"
#include "proto/rfb/detail/encodings/rle_decoder.hpp"
#include "proto/rfb/detail/encodings/rre.hpp"
#include "proto/rfb/detail/encodings/tight_decoder.hpp"
#include "proto/rfb/detail/input.hpp"

namespace proto::rfb::detail {

/// Takes the body of one rectangle from the input to a surface, as the bytes come.
class RectangleDecoder {
 public:
  RectangleDecoder(const Decoders& decoders, const Limits& limits) noexcept
      : decoders_{decoders}, limits_{limits} {}

  /// `encoding` carries pixels, or a cursor other than Cursor With Alpha.
  void start(Encoding encoding, Surface surface, int depth) noexcept {
    if (encoding == Encoding::tight || encoding == Encoding::tight_png) {
      surface.codec = surface.codec.tight(depth);
    } else if (encoding == Encoding::zrle || encoding == Encoding::trle) {
      if (depth <= 24 || !decoders_.zrle_by_depth) surface.codec = surface.codec.compact();
    }
    encoding_ = encoding;
    surface_ = surface;
    method_ = TightMethod::none;
    held_ = 0;
    phase_ = Phase::direct;
    switch (encoding) {
      case Encoding::zlib: phase_ = Phase::zlib_length; [[fallthrough]];
      case Encoding::raw: body_.emplace<RawDecoder>(surface); break;
      case Encoding::rre: body_.emplace<RreDecoder>(surface, false); break;
      case Encoding::corre: body_.emplace<RreDecoder>(surface, true); break;
      case Encoding::hextile: body_.emplace<HextileDecoder>(surface); break;
      case Encoding::trle: body_.emplace<RleDecoder>(surface, rle::trle_side); break;
      case Encoding::zrle:
        phase_ = Phase::zlib_length;
        body_.emplace<RleDecoder>(surface, rle::zrle_side);
        break;
      case Encoding::tight:
      case Encoding::tight_png: phase_ = Phase::tight_header; break;
      case Encoding::jpeg:
        phase_ = Phase::jpeg_scan;
        scanner_ = {};
        break;
      default: body_.emplace<CursorDecoder>(surface, encoding);
    }
  }

  /// Succeeds once the rectangle is complete.
  Result<void> resume(Input& input) noexcept {
    while (phase_ != Phase::done) {
      if (const Result<void> status = step(input); !status) return status;
    }
    return {};
  }

  TightMethod method() const noexcept { return method_; }

 private:
  enum class Phase : std::uint8_t {
    direct,
    zlib_length,
    tight_header,
    deflated,
    image,
    jpeg_scan,
    skipping,
    done
  };

  Result<void> step(Input& input) noexcept {
    switch (phase_) {
      case Phase::direct: {
        const auto complete = input.read([&](Bytes bytes) { return run_body(bytes); });
        if (complete && *complete) phase_ = Phase::done;
        return complete.error();
      }
      case Phase::zlib_length: return read_zlib_length(input);
      case Phase::tight_header: return read_tight_header(input);
      case Phase::deflated: return inflate(input);
      case Phase::image: return read_image(input);
      case Phase::jpeg_scan: return scan_jpeg(input);
      default:
        if (!skip(input, left_)) return Error{Cause::need_more};
        phase_ = Phase::done;
        return {};
    }
  }

  Result<bool> run_body(Bytes bytes) noexcept {
    if (method_ != TightMethod::none) return run_decoder(tight_, bytes);
    return std::visit([&](auto& body) { return run_decoder(body, bytes); }, body_);
  }

  Result<void> read_zlib_length(Input& input) noexcept {
    if (!input.gather(u32.size)) return Error{Cause::need_more};
    const std::uint32_t length = u32.load(input.view().data());
    input.consume(u32.size);
    return start_inflating(encoding_ == Encoding::zrle ? zrle_stream : zlib_stream, length);
  }

  Result<void> read_tight_header(Input& input) noexcept {
    const auto header = input.read([&](Bytes bytes) -> Result<TightHeader> {
      wire::Reader in{bytes};
      const TightHeader read = tight_.start(in, surface_, encoding_ == Encoding::tight_png);
      if (!in) return in.error();
      return {read, in.position()};
    });
    if (!header) return header.error();
    method_ = header->method;
    for (std::size_t stream = 0; stream < 4 && decoders_.inflater != nullptr; ++stream) {
      if ((header->resets >> stream & 1U) != 0) decoders_.inflater->reset(stream);
    }
    if (header->deflated) return start_inflating(header->stream, header->length);
    if (method_ == TightMethod::jpeg || method_ == TightMethod::png) {
      left_ = header->length;
      phase_ = surface_.visible() ? Phase::image : Phase::skipping;
      return check_image_size(left_);
    }
    phase_ = method_ == TightMethod::fill ? Phase::done : Phase::direct;
    return {};
  }

  Result<void> start_inflating(std::size_t stream, std::size_t length) noexcept {
    if (length > limits_.rectangle_bytes) return fault(Cause::over_limit, "length", length);
    if (decoders_.inflater == nullptr && surface_.visible()) {
      return fault(Cause::unsupported, "no inflater was given");
    }
    stream_ = stream;
    left_ = length;
    phase_ = decoders_.inflater != nullptr ? Phase::deflated : Phase::skipping;
    return {};
  }

  /// The window is decoded only when it is full or the data has ended, which keeps the work linear
  /// and the outcome the same however the input was cut.
  Result<void> inflate(Input& input) noexcept {
    const Bytes data = up_to(input.view(), left_);
    if (data.empty() && left_ > 0) return Error{Cause::need_more};
    const Progress progress =
        decoders_.inflater->inflate(stream_, data, MutableBytes{window_}.subspan(held_));
    input.consume(progress.consumed);
    left_ -= progress.consumed;
    held_ += progress.produced;
    const bool full = held_ == window_.size();
    const bool corrupt = progress.failed || (!full && progress.consumed < data.size());
    if (!full && !corrupt && left_ > 0) return {};

    const Bytes inflated = Bytes{window_}.first(held_);
    const Result<bool> complete = run_body(inflated);
    if (!complete && !complete.need_more()) return complete.error();
    held_ -= complete.size();
    copy_bytes(inflated.subspan(complete.size()), window_.data());
    const bool done = complete && *complete;
    if (done && held_ > 0) return fault(Cause::bad_length, "more data than pixels");
    if (corrupt) return fault(Cause::corrupt_data, "zlib data");
    if (full) return {};
    phase_ = Phase::done;
    return done ? Error{} : fault(Cause::bad_length, "less data than pixels");
  }

  ImageDecoder* image_decoder() const noexcept {
    return method_ == TightMethod::png ? decoders_.png : decoders_.jpeg;
  }

  Error check_image_size(std::size_t size) const noexcept {
    if (size > limits_.rectangle_bytes) return fault(Cause::over_limit, "image");
    if (!surface_.visible()) return {};
    if (image_decoder() == nullptr) return fault(Cause::unsupported, "no image decoder was given");
    return size > decoders_.image_buffer.size() ? fault(Cause::no_room, "image buffer") : Error{};
  }

  Result<void> read_image(Input& input) noexcept {
    const Bytes data = up_to(input.view(), left_);
    if (data.empty() && left_ > 0) return Error{Cause::need_more};
    left_ -= data.size();
    return take_image_bytes(input, data, left_ == 0);
  }

  Result<void> scan_jpeg(Input& input) noexcept {
    // Looking no further than one byte past the limit finds the same fault at every cut.
    const bool buffered =
        surface_.visible() && decoders_.image_buffer.size() < limits_.rectangle_bytes;
    const std::size_t most = buffered ? decoders_.image_buffer.size() : limits_.rectangle_bytes;
    if (input.empty()) return Error{Cause::need_more};
    if (const Error error = check_image_size(held_ + 1)) return error;
    const Bytes view = up_to(input.view(), most - held_);
    const Bytes data = view.first(scanner_.scan(view));
    if (scanner_.failed()) return fault(Cause::corrupt_data, "image");
    return take_image_bytes(input, data, scanner_.done());
  }

  Result<void> take_image_bytes(Input& input, Bytes data, bool last) noexcept {
    input.consume(data.size());
    const bool whole = held_ == 0 && last;
    if (surface_.visible() && !whole) copy_bytes(data, decoders_.image_buffer.data() + held_);
    held_ += data.size();
    if (!last) return {};
    phase_ = Phase::done;
    if (!surface_.visible()) return {};
    const Bytes image = whole ? data : decoders_.image_buffer.first(held_);
    return image_decoder()->decode(image, surface_.pixels) ? Error{}
                                                           : fault(Cause::corrupt_data, "image");
  }

  static Error fault(Cause cause, std::string_view field, std::size_t value = 0) noexcept {
    return {cause, {}, field, static_cast<std::int64_t>(value)};
  }

  const Decoders& decoders_;
  const Limits& limits_;
  Encoding encoding_{};
  Surface surface_;
  Phase phase_ = Phase::done;
  TightMethod method_ = TightMethod::none;
  std::variant<RawDecoder, RreDecoder, HextileDecoder, RleDecoder, CursorDecoder> body_;
  TightDecoder tight_;  ///< Too large to construct afresh for each rectangle.
  JpegScanner scanner_;
  std::size_t stream_ = 0;
  std::size_t left_ = 0;  ///< Of the stated length.
  std::size_t held_ = 0;  ///< In the window or the image buffer.
  std::array<std::uint8_t, 64 * 1024> window_{};
};

}  // namespace proto::rfb::detail
