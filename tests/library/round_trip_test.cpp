#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "proto/rfb/update_writer.hpp"
#include "tests/catch.hpp"
#include "tests/rig/pictures.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using E = Encoding;

namespace {

/// Uniform whatever RapidCheck's size, and shrinking towards `least`.
int between(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

template <class T>
T one_of(std::initializer_list<T> values) {
  return values.begin()[between(0, static_cast<int>(values.size()) - 1)];
}

/// Channels of any widths, in any order, with any gaps.
PixelFormat any_format() {
  if (between(0, 2) == 0) return one_of({rgb888, bgr888, rgb565, colour_mapped, {.depth = 32}});
  const int bits = one_of({32, 16, 8});
  const bool whole_bytes = bits == 32 && between(0, 1) == 0;
  std::array<int, 3> order{0, 1, 2};
  for (int turns = between(0, 5); turns > 0; --turns) std::ranges::next_permutation(order);
  std::array<std::uint16_t, 3> max{};
  std::array<std::uint8_t, 3> shift{};
  int next = 0;
  int depth = 0;
  for (int left = 3; const int channel : order) {
    const int spare = bits - next - left * (whole_bytes ? 8 : 1);
    next += whole_bytes ? 8 * between(0, spare / 8) : between(0, spare / 3);
    const int width = whole_bytes ? 8 : between(1, std::min(16, bits - next - left + 1));
    max[static_cast<std::size_t>(channel)] = static_cast<std::uint16_t>((1 << width) - 1);
    shift[static_cast<std::size_t>(channel)] = static_cast<std::uint8_t>(next);
    next += width;
    depth += width;
    --left;
  }
  return {static_cast<std::uint8_t>(bits),
          static_cast<std::uint8_t>(one_of({depth, bits})),
          between(0, 1) == 1,
          true,
          max[0],
          max[1],
          max[2],
          shift[0],
          shift[1],
          shift[2]};
}

/// Mostly small, but sometimes past the size at which an encoder splits a picture.
Size any_size() {
  switch (between(0, 19)) {
    case 17: return {between(2040, 2100), between(1, 5)};
    case 18: return {between(1, 5), between(120, 600)};
    case 19: return {between(500, 530), between(120, 140)};
    default: return {between(1, 140), between(1, 70)};
  }
}

Picture any_picture(Size size) {
  const int kind = between(0, 7);
  if (kind == 6) return text_like(size);
  if (kind == 7) return photo_like(size);
  return patches(size, static_cast<std::uint32_t>(between(0, 1000)),
                 one_of({1U, 2U, 3U, 4U, 5U, 16U, 17U, 127U, 128U, 256U, 257U, 1U << 24}),
                 one_of({1U, 2U, 9U, 300U}));
}

/// The nearest colour that the format has, worked out apart from the library's own conversion.
Pixel nearest(Pixel pixel, const PixelFormat& format) {
  const PixelFormat& levels = format.true_colour ? format : rgb332;
  const auto channel = [&](int shift, double max) {
    const double level = std::round((pixel >> shift & 255) * max / 255);
    return static_cast<unsigned>(std::lround(level * 255 / max));
  };
  return rgb(channel(16, levels.red_max), channel(8, levels.green_max),
             channel(0, levels.blue_max));
}

std::size_t count_wrong(PictureView sent, PictureView got, const PixelFormat& format, E encoding) {
  std::size_t wrong = 0;
  for (int y = 0; y < sent.height(); ++y) {
    for (int x = 0; x < sent.width(); ++x) {
      const Pixel pixel = got.at(x, y) & rgb_mask;
      // A PNG image has full colour whatever the format.
      const bool full = encoding == E::tight_png && pixel == (sent.at(x, y) & rgb_mask);
      if (!full && pixel != nearest(sent.at(x, y), format)) ++wrong;
    }
  }
  return wrong;
}

void send_updates(E encoding) {
  const PixelFormat format = any_format();
  const Size size = any_size();
  std::vector<E> encodings{encoding, compression_level(between(0, 9))};
  if (between(0, 1) == 1) encodings.push_back(E::tight_without_zlib);
  Canvas canvas{1U << 19};
  Viewer viewer{{.format = format, .encodings = encodings}, &canvas};
  Host host{{.security = no_login, .size = size}, nullptr};

  // Several, since a connection's streams run on, and other updates may be written in between.
  for (int updates = between(1, 3); updates > 0; --updates) {
    converse(viewer, host);
    RC_ASSERT(static_cast<bool>(viewer->request_update()));
    converse(viewer, host);
    const Picture picture = any_picture(size);
    const int split = between(0, size.width);
    Encoders& codecs = encoders(one_of({Deflation::zlib, Deflation::isal}));
    const auto write = [&](MutableBytes buffer) {
      UpdateWriter writer{host->update_settings(), codecs, buffer};
      writer.add_pixels(picture.view().crop({split, 0, size.width - split, size.height}),
                        {split, 0});
      writer.add_pixels(picture.view().crop({0, 0, split, size.height}));
      return writer.finish();
    };
    static Buffer roomy(UpdateWriter::room_for(530 * 140));
    Result<Update> update = write(roomy);
    RC_ASSERT(show(update.error()) == "");

    // Either far too small, or just about enough.
    const auto whole = static_cast<int>(update.size());
    Buffer tight(
        static_cast<std::size_t>(one_of({between(0, whole), std::max(0, whole + between(-9, 9))})));
    if (const Result<Update> second = write(tight)) {
      update = second;
    } else {
      RC_ASSERT(second.error().cause == Cause::no_room);
      RC_ASSERT(second.needed() > tight.size());
      update = write(roomy);
    }

    RC_ASSERT(show(host->commit(*update).error()) == "");
    const auto step = one_of<std::size_t>({SIZE_MAX, 1400, 7});
    for (Bytes rest = update->bytes; !rest.empty(); rest = rest.subspan(up_to(rest, step).size())) {
      viewer.feed(up_to(rest, step));
    }
    RC_ASSERT(show(viewer->error()) == "");
    RC_ASSERT(viewer.events().back() == "UpdateEnd last-rect=0");
    RC_ASSERT(count_wrong(picture.view(), canvas.picture(), format, encoding) == 0U);
  }
}

}  // namespace

TEST_CASE("Encoding and then decoding is the identity, for every lossless encoding") {
  // RC_PARAMS in the environment gives another seed or a longer run.
  setenv("RC_PARAMS", "seed=1 max_success=150", 0);
  for (const E encoding : all_encodings()) {
    if (!lossless_encodings.contains(encoding)) continue;
    CHECK(rc::check(std::string{name_of(encoding)}, [&] { send_updates(encoding); }));
  }
}
