#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/rfb/detail/encodings/compressor.hpp"
#include "proto/rfb/detail/encodings/cursor.hpp"
#include "proto/rfb/detail/encodings/hextile.hpp"
#include "proto/rfb/detail/encodings/rle_encoder.hpp"
#include "proto/rfb/detail/encodings/rre.hpp"
#include "proto/rfb/detail/encodings/tight_encoder.hpp"
#include "proto/rfb/encoders.hpp"
#include "proto/rfb/messages/server.hpp"
#include "proto/rfb/update.hpp"

namespace proto::rfb {

/// Whether pixels may be sent lossily, where the client has asked for that.
enum class Fidelity : std::uint8_t { as_asked, exact };

/// Writes one FramebufferUpdate into the caller's buffer. It touches no session, so it may run on
/// any thread, and what it wrote may be sent to many clients or thrown away. The first failure
/// sticks, and `finish` reports it.
class UpdateWriter {
 public:
  /// `encoders` and `buffer` must outlive the writer. Pictures are read only within each call.
  UpdateWriter(const UpdateSettings& settings, Encoders& encoders, MutableBytes buffer) noexcept
      : out_{buffer},
        encoders_{encoders},
        update_{.settings = settings, .size = settings.size},
        codec_{settings.format},
        tight_{out_, encoders, codec_.tight(settings.format.depth), tight_options()},
        quality_{settings.preferences.image_quality()} {
    error_ = settings.format.fault();
    if (settings.colour_map_owed) write(SetColourMapEntries{0, standard_colour_map});
    write(FramebufferUpdate{});
    count_at_ = out_.size() - u16.size;
  }
  UpdateWriter(const UpdateWriter&) = delete;
  UpdateWriter& operator=(const UpdateWriter&) = delete;
  ~UpdateWriter() = default;

  /// A buffer size that is enough for that many pixels in that many areas, short of codecs that
  /// expand their input greatly.
  static constexpr std::size_t room_for(std::size_t pixels, std::size_t areas = 1) noexcept {
    return 5 * pixels + 1024 * areas + 1024 * 1024;
  }

  /// Adds a CopyRect, an H264Rectangle or a pseudo-rectangle, which the client must have listed.
  template <wire::Message M>
    requires requires(M rectangle) { Encoding{rectangle.encoding}; }
  void add(const M& rectangle) noexcept {
    static_assert(!std::is_same_v<M, DisplayMode>, "a change of format is the client's to make");
    if constexpr (std::is_same_v<M, CopyRect>) {
      require_on_screen(Rect::of(rectangle.area.size(), rectangle.source), M::name);
    }
    if constexpr (std::is_same_v<M, CopyRect> || std::is_same_v<M, H264Rectangle>) {
      require_on_screen(rectangle.area, M::name);
    } else if constexpr (std::is_same_v<M, DesktopSize>) {
      if (preferences().allows(Encoding::extended_desktop_size)) {
        fail({Cause::not_negotiated, M::name, "the client takes ExtendedDesktopSize"});
      }
      update_.size = rectangle.size;
    } else if constexpr (std::is_same_v<M, ExtendedDesktopSize>) {
      if (!rectangle.is_refusal()) update_.size = rectangle.size;
    } else if constexpr (std::is_same_v<M, ReplitAudioAnnouncement>) {
      update_.audio = rectangle.audio;
    }
    count(rectangle.encoding);
    write(rectangle);
  }

  /// `cursor` has premultiplied alpha. An empty one hides the cursor. Unless the client's
  /// preferences have a `cursor_encoding`, the update fails with `not_negotiated`.
  void add_cursor(PictureView cursor, Point hotspot) noexcept {
    const Encoding encoding = cursor_encoding(preferences()).value_or(Encoding::cursor);
    begin(Rect::of(cursor.size(), hotspot), encoding);
    if (!error_) detail::encode_cursor(out_, cursor, encoding, codec_);
  }

  /// Adds `picture`, to be shown at `origin`, in the client's preferred encoding and in as many
  /// rectangles as that takes. It calls `on_lossy(Rect)` for each that is not exact. The picture
  /// must lie within the size that the client knows, or the update fails with `out_of_bounds`.
  template <class OnLossy>
  void add_pixels(PictureView picture, Point origin, Fidelity fidelity,
                  OnLossy&& on_lossy) noexcept {
    require_on_screen(Rect::of(picture.size(), origin), Rectangle::name);
    if (picture.size().empty()) return;
    const Encoding encoding = encoding_for(fidelity);
    for_each_tile(picture.bounds(), piece_size(encoding, picture.size()), [&](Rect piece) {
      if (error_) return;
      const Rect area{origin.x + piece.x, origin.y + piece.y, piece.width, piece.height};
      if (!encode(picture.crop(piece), area, encoding, fidelity)) on_lossy(area);
    });
  }
  void add_pixels(PictureView picture, Point origin = {},
                  Fidelity fidelity = Fidelity::as_asked) noexcept {
    add_pixels(picture, origin, fidelity, [](Rect /*area*/) {});
  }

  /// Lowers the quality that the client has asked for, if it has, for the pixels that follow.
  void limit_quality(ImageQuality best) noexcept {
    if (!quality_) return;
    quality_->percent = std::min<int>(quality_->percent, best.percent);
    if (quality_->subsampling != Subsampling::grey && best.subsampling != Subsampling::none)
      quality_->subsampling = best.subsampling;
  }

  /// Ends the update with a LastRect marker in place of a count. Add nothing afterwards.
  void add_last_rect() noexcept {
    begin({}, Encoding::last_rect);
    count_ = most_rectangles;
  }

  /// The bytes so far.
  std::size_t size() const noexcept { return out_.size(); }

  /// The result views the buffer.
  /// After `no_room`, write the update again with a buffer of at least `needed()` bytes. Where
  /// compression is involved that figure is only a lower bound.
  Result<Update> finish() noexcept {
    const EncodingSet drawing = update_.used & (pixel_encodings | EncodingSet{Encoding::copy_rect});
    if (update_.used.contains(Encoding::extended_desktop_size) && !drawing.empty()) {
      fail({Cause::out_of_order, ExtendedDesktopSize::name, "pixels in the same update"});
    }
    if (error_) return error_;
    out_.patch(count_at_, u16, count_);
    const Result<MutableBytes> bytes = out_.result();
    if (!bytes) return wire::detail::in_message(FramebufferUpdate::name, bytes.error());
    update_.bytes = *bytes;
    return {update_, bytes.size()};
  }

 private:
  static constexpr std::size_t most_rectangles = 0xFFFF;

  const Preferences& preferences() const noexcept { return update_.settings.preferences; }

  Encoding encoding_for(Fidelity fidelity) const noexcept {
    const bool lossy = fidelity == Fidelity::as_asked && codec_.size() > 1 && codec_.true_colour();
    const EncodingSet usable =
        encoders_.available() & (lossy ? pixel_encodings : lossless_encodings);
    return preferences().first_of(usable).value_or(Encoding::raw);
  }

  detail::TightEncoder::Options tight_options() const noexcept {
    const int level = preferences().compression();
    return {encoding_for(Fidelity::exact) == Encoding::tight_png,
            preferences().allows(Encoding::tight_without_zlib), level};
  }

  detail::RleEncoder rle_encoder() noexcept {
    return {codec_.compact(), encoders_.scratch.palette, encoders_.scratch.runs};
  }

  static constexpr Size piece_size(Encoding encoding, Size whole) noexcept {
    if (encoding == Encoding::rre || encoding == Encoding::corre) return {128, 128};
    // Some clients hold a whole rectangle in memory before they draw it.
    const bool tight = encoding == Encoding::tight || encoding == Encoding::tight_png;
    // A line of text costs less as one rectangle, since each builds its own Huffman codes.
    if (tight && whole.height <= 32) return {2048, 32};
    const int widest = tight ? 512 : 2048;
    const int width = whole.width < widest ? whole.width : widest;
    const int pixels = static_cast<int>(detail::Palette::most_pixels) * (tight ? 1 : 4);
    return {width, pixels / width / 64 * 64};
  }

  /// Returns whether the rectangle is exact.
  bool encode(PictureView picture, Rect area, Encoding encoding, Fidelity fidelity) noexcept {
    detail::Palette& palette = encoders_.scratch.palette;
    const std::size_t start = out_.size();
    const EncodingSet used_before = update_.used;
    begin(area, encoding);
    switch (encoding) {
      case Encoding::rre:
      case Encoding::corre:
        if (detail::encode_rre(out_, picture, codec_, encoding == Encoding::corre, palette)) break;
        out_.rewind(start);
        update_.used = used_before | EncodingSet{Encoding::raw};
        write(RectangleHeader{area, Encoding::raw});
        [[fallthrough]];
      case Encoding::raw: codec_.write(out_, picture); break;
      case Encoding::hextile: detail::HextileEncoder{out_, codec_, palette}.encode(picture); break;
      case Encoding::trle:
        for_each_tile(
            picture.bounds(), {detail::rle::trle_side, detail::rle::trle_side},
            [&, rle = rle_encoder()](Rect tile) mutable { rle.encode(out_, picture.crop(tile)); });
        break;
      case Encoding::zlib:
      case Encoding::zrle: deflate(picture, encoding); break;
      case Encoding::jpeg:
        require_codec(
            detail::write_image(out_, *encoders_.jpeg, picture, quality_.value_or(ImageQuality{})),
            encoding);
        return false;
      default: {
        const bool lossy = fidelity == Fidelity::as_asked && encoders_.jpeg != nullptr;
        const TightMethod method = tight_.encode(picture, lossy ? quality_ : std::nullopt);
        require_codec(method != TightMethod::none, encoding);
        return method != TightMethod::jpeg;
      }
    }
    return true;
  }

  /// The client's stream runs on from earlier updates, but this one refers to none of them.
  void deflate(PictureView picture, Encoding encoding) noexcept {
    const std::size_t length_at = out_.size();
    out_.write(u32, 0);
    if (!deflating_) {
      encoders_.deflater->reset(preferences().compression());
      if (!update_.settings.started_streams.contains(encoding)) out_.write(detail::zlib_header);
      deflating_ = true;
    }
    detail::Compressor compressor{*encoders_.deflater, out_};
    const MutableBytes staging = encoders_.scratch.staging;
    if (encoding == Encoding::zlib) {
      compressor.write(picture, codec_, staging);
      compressor.flush();
    } else {
      wire::Writer tiles{staging};
      for_each_tile(picture.bounds(), {detail::rle::zrle_side, detail::rle::zrle_side},
                    [&, rle = rle_encoder()](Rect tile) mutable {
                      if (tiles.room().size() < detail::rle::largest_tile) {
                        compressor.write(staging.first(tiles.size()));
                        tiles.rewind(0);
                      }
                      rle.encode(tiles, picture.crop(tile));
                    });
      compressor.flush(staging.first(tiles.size()));
    }
    require_codec(!compressor.failed(), encoding);
    out_.patch(length_at, u32, out_.size() - length_at - u32.size);
  }

  void begin(Rect area, Encoding encoding) noexcept {
    count(encoding);
    write(RectangleHeader{area, encoding});
  }

  void count(Encoding encoding) noexcept {
    if (!preferences().allows(encoding)) fail({Cause::not_negotiated, name_of(encoding)});
    // Many clients take the highest count to mean "until LastRect".
    if (++count_ >= most_rectangles) {
      fail({Cause::over_limit, FramebufferUpdate::name, "rectangles", most_rectangles});
    }
    update_.used.insert(encoding);
  }

  template <class M>
  void write(const M& message) noexcept {
    fail(wire::write(out_, message).error());
  }
  void require_on_screen(Rect area, std::string_view name) noexcept {
    if (!Rect::of(update_.size).contains(area)) fail({Cause::out_of_bounds, name});
  }
  void require_codec(bool succeeded, Encoding encoding) noexcept {
    if (!succeeded) fail({Cause::unsupported, name_of(encoding), "the codec failed"});
  }
  void fail(const Error& error) noexcept {
    if (!error_) error_ = error;
  }

  wire::Writer out_;
  Encoders& encoders_;
  Update update_;
  PixelCodec codec_;
  detail::TightEncoder tight_;
  std::optional<ImageQuality> quality_;
  Error error_;
  std::size_t count_at_ = 0;
  std::size_t count_ = 0;
  bool deflating_ = false;
};

}  // namespace proto::rfb
