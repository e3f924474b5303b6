// The server's updates in a duet, and the picture that they should leave.

#include "fuzz/rfb/duet.hpp"
#include "proto/rfb/update_writer.hpp"
#include "tests/rig/codecs.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using namespace testing;

namespace {

class BrokenCodec final : public Deflater, public ImageEncoder {
 public:
  void reset(int /*level*/) noexcept override {}
  Progress deflate(Bytes /*input*/, MutableBytes /*output*/, bool /*flush*/) noexcept override {
    return {.failed = true};
  }
  Result<MutableBytes> encode(PictureView /*picture*/, ImageQuality /*quality*/,
                              MutableBytes /*output*/) noexcept override {
    return Error{Cause::unsupported};
  }
};

Encoders& some_encoders(Generator& choose) {
  static BrokenCodec codec;
  static Encoders broken{&codec, &codec, &codec};
  static Encoders bare;
  if (choose.seldom()) return choose.flag() ? broken : bare;
  return encoders(choose.flag() ? Deflation::isal : Deflation::zlib);
}

Picture some_picture(Generator& choose, Size size) {
  constexpr std::array<std::uint32_t, 7> colours{1, 2, 4, 16, 100, 250, 1U << 20};
  const std::uint32_t count = choose.one_of(colours);
  const std::uint32_t run = 1U << choose.below(10);
  return patches(size, choose.byte(), count, run);
}

void copy_picture(PictureView from, MutablePictureView to) {
  for (int y = 0; y < from.height(); ++y) std::ranges::copy(from.row(y), to.row(y).begin());
}

}  // namespace

void Duet::add_pixels(UpdateWriter& writer, const Encoders& codecs, Picture& shown) {
  const Point origin{choose_.below(shown.size.width), choose_.below(shown.size.height)};
  const Size rest{shown.size.width - origin.x, shown.size.height - origin.y};
  const Size size{rest.width - choose_.below(rest.width + 1),
                  rest.height - choose_.below(rest.height + 1)};
  Picture picture = some_picture(choose_, size);
  const Fidelity fidelity = choose_.flag() ? Fidelity::exact : Fidelity::as_asked;
  const PixelFormat format = host_->conversation().requested_format();
  const PixelCodec levels{format.true_colour ? format : rgb332};
  const MutablePictureView target = shown.view().crop(Rect::of(size, origin));
  copy_picture(picture.view().crop(Rect::of(size)), target);
  // A PNG image has full colour whatever the format, but a solid piece is sent as a fill.
  const bool png = host_->conversation().preferences().first_of(
                       codecs.available() & lossless_encodings) == Encoding::tight_png;
  for (int y = 0; y < target.height(); ++y) {
    for (Pixel& pixel : target.row(y)) {
      const Pixel rounded = levels.colour(levels.value(pixel));
      pixel = png && rounded != (pixel & rgb_mask) ? unknown : rounded;
    }
  }
  const std::size_t before = own_allocations();
  writer.add_pixels(picture.view(), origin, fidelity, [&](Rect lossy) {
    require(fidelity == Fidelity::as_asked, "exact pixels were sent lossily");
    fill(shown.view().crop(lossy), unknown);
  });
  require(own_allocations() == before, "an encoder allocated");
}

void Duet::add_rectangle(UpdateWriter& writer, Picture& shown) {
  choose_.make_one_of<CopyRect, H264Rectangle, PointerPosition, DesktopSize, ExtendedDesktopSize,
                      DesktopName, LedState, Announcement, ReplitAudioAnnouncement, OtherRectangle>(
      [&]<class M>(M rectangle) {
        if constexpr (std::is_same_v<M, CopyRect>) {
          const Rect source = Rect::of(rectangle.area.size(), rectangle.source);
          const Rect screen = Rect::of(shown.size);
          if (screen.contains(source) && screen.contains(rectangle.area)) {
            copy_picture(Picture{shown}.view().crop(source), shown.view().crop(rectangle.area));
          }
        } else if constexpr (requires { rectangle.size; }) {
          // Wide or tall, so that pixels are cut into several rectangles, but never large.
          Size& size = rectangle.size;
          size.width = 1 + size.width % 600;
          size.height = 1 + size.height % std::min(600, 20'000 / size.width);
          bool resizes = size != shown.size;
          if constexpr (requires { rectangle.status; }) resizes &= !rectangle.is_refusal();
          if (resizes) shown = Picture{size};
        }
        writer.add(rectangle);
      });
}

void Duet::send_update() {
  static Buffer ample(UpdateWriter::room_for(4 * 20'000));
  Picture shown = expected_;
  Encoders& codecs = some_encoders(choose_);
  UpdateWriter writer{host_->update_settings(), codecs,
                      choose_.seldom() ? choose_.room(300) : MutableBytes{ample}};
  for (int left = choose_.below(4); left >= 0; --left) {
    switch (choose_.below(3)) {
      case 0: add_pixels(writer, codecs, shown); break;
      case 1: add_rectangle(writer, shown); break;
      default:
        const Picture cursor = some_picture(choose_, {choose_.below(40), choose_.below(40)});
        writer.add_cursor(cursor.view(), {choose_.byte(), choose_.byte()});
    }
  }
  if (choose_.seldom()) writer.add_last_rect();
  const Result<Update> update = writer.finish();
  if (!update) return;
  require(update->bytes.size() == writer.size(), "an update has two sizes");
  // As when another thread encodes, the client may have changed its mind meanwhile.
  if (choose_.seldom()) deliver(Side::client);
  if (!host_->commit(*update)) return;
  host_.output.insert(host_.output.end(), update->bytes.begin(), update->bytes.end());
  expected_ = std::move(shown);
}

}  // namespace deskproto::fuzz
