// Each encoding, judged by its decoded pixels against the server's Raw picture in the same format.

#include <algorithm>

#include "conformance/captures/screen.hpp"
#include "conformance/suites/comparison.hpp"
#include "conformance/suites/rfb/formats.hpp"
#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {
namespace {

using namespace proto::rfb;

constexpr int widest_tight_rectangle = 2048;
/// No quality is promised, so this only tells the same picture from another.
constexpr Tolerance lossy_tolerance{56, 56, 56};

void skip_unless_used(const Visitor& viewer, Encoding encoding) {
  skip_unless(viewer.used(encoding),
              fmt::format("the server does not use {} here", name_of(encoding)));
}

bool used_jpeg(const Visitor& viewer) {
  return std::ranges::any_of(viewer.transcript().all<Rectangle>(), &Rectangle::lossy);
}

/// A server falls back on another method where the one under test suits the picture badly, so
/// unless `served` holds for the whole screen, this offers it each quarter too.
void fetch_until(Visitor& viewer, const std::function<bool()>& served) {
  const proto::Rect screen = viewer.fetch().bounds();
  if (served()) return;
  for_each_tile(screen, {(screen.width + 1) / 2, (screen.height + 1) / 2},
                [&](proto::Rect quarter) { viewer.fetch(quarter); });
}

/// The first of `list` is the encoding under test.
Picture picture_in(Run& run, const PixelFormat& format, const Encodings& list) {
  Viewer viewer{run, format, list};
  fetch_until(viewer, [&] { return viewer.used(list.front()); });
  skip_unless_used(viewer, list.front());
  return viewer.picture();
}

void exact(Run& run, const PixelFormat& format, const Encodings& list) {
  // A PNG has 8 bits a channel whatever the format, so it need not be rounded as Raw is.
  const bool png = list.front() == Encoding::tight_png;
  require_likeness(run,
                   {.raw_format = format, .tolerance = png ? one_step_of(format) : Tolerance{}},
                   [&] { return picture_in(run, format, list); });
}

/// Areas that leave partial tiles and tiny rectangles, one after another on one connection.
void odd_areas(Run& run, Encoding encoding) {
  run.needs("rfb.request.area");
  const proto::Rect screen = proto::Rect::of(run.facts.size);
  const proto::Rect whole =
      intersection({screen.width / 2 - 37, screen.height / 2 - 35, 75, 71}, screen);
  require_likeness(run, {.raw_format = rgb888, .area = whole}, [&] {
    Viewer viewer{run, rgb888, {encoding}};
    for (const proto::Rect part :
         {proto::Rect{whole.x, whole.y, whole.width, 68}, proto::Rect{whole.x, whole.y + 68, 1, 3},
          proto::Rect{whole.x + 1, whole.y + 68, whole.width - 1, 3}}) {
      if (!intersection(part, whole).empty()) viewer.fetch(intersection(part, whole));
    }
    skip_unless_used(viewer, encoding);
    return viewer.picture();
  });
}

void one_stream(Run& run, Encoding encoding) {
  run.needs("rfb.request.again");
  require_likeness(run, {.raw_format = rgb888}, [&] {
    Viewer viewer{run, rgb888, {encoding}};
    viewer.fetch();
    skip_unless_used(viewer, encoding);
    viewer.list({Encoding::raw});
    viewer.fetch();
    viewer.list({encoding});
    return viewer.fetch();
  });
}

/// The map may follow the pixels that use it, so the picture is asked for twice.
void through_colour_map(Run& run, Encoding encoding) {
  run.needs("rfb.format.colour-map");
  run.needs("rfb.format.colour-map-colours");
  require_likeness(run, {.raw_format = colour_mapped}, [&] {
    Viewer viewer{run, colour_mapped, {encoding}};
    viewer.fetch();
    fetch_until(viewer, [&] { return viewer.used(encoding); });
    skip_unless_used(viewer, encoding);
    return viewer.picture();
  });
}

void format_change(Run& run, Encoding encoding) {
  run.needs("rfb.format.change");
  const Tolerance rounding = encoding == Encoding::tight_png ? one_step_of(rgb565) : Tolerance{};
  require_likeness(run, {.raw_format = rgb565, .tolerance = rounding}, [&] {
    Viewer viewer{run, rgb888, {encoding}};
    viewer.fetch();
    skip_unless_used(viewer, encoding);
    viewer.skip_unless_idle();
    viewer.send(SetPixelFormat{rgb565});
    return viewer.fetch();
  });
}

/// The picture in `last`, on a connection that has had one in each list before it.
Picture picture_after(Run& run, const std::vector<Encodings>& before, const Encodings& last) {
  Viewer viewer{run, rgb888, before.front()};
  for (const Encodings& list : before) {
    if (list != before.front()) viewer.list(list);
    viewer.fetch();
  }
  skip_unless_used(viewer, last.front());
  viewer.skip_unless_idle();
  viewer.list(last);
  return viewer.fetch();
}

Case::Test exact_after(const std::vector<Encodings>& before, const Encodings& last,
                       const std::vector<std::string>& builds_on) {
  return [=](Run& run) {
    for (const std::string& id : builds_on) run.needs_support(id);
    require_likeness(run, {.raw_format = rgb888}, [&] { return picture_after(run, before, last); });
  };
}

void add_lossless_cases(Cases& cases, const Lossless& each) {
  const std::string prefix = fmt::format("rfb.encoding.{}", each.id);
  const std::string basic = fmt::format("{}.{}", prefix, formats.front().id);
  const Section section{cases, prefix, std::string{each.section}};
  const std::string_view name = name_of(each.encoding);
  const Encoding encoding = each.encoding;
  for (const NamedFormat& format : formats) {
    section.must(
        format.id,
        fmt::format("{} gives the same picture as Raw, in pixels of {}.", name, format.description),
        [=](Run& run) {
          run.needs(fmt::format("rfb.format.{}", format.id));
          if (encoding == Encoding::tight) run.needs("rfb.encoding.tight.no-unasked-jpeg");
          run.needs_support(basic);
          exact(run, format.format, {encoding});
        });
  }
  if (each.has_zlib_stream) {
    section.must(
        "stream",
        fmt::format("{}'s zlib data goes on from one update to the next, even after another "
                    "encoding has been used.",
                    name),
        [=](Run& run) {
          run.needs_support(basic);
          one_stream(run, encoding);
        });
    Section{cases, prefix, "rfbproto, Compression Level Pseudo-encoding"}.must(
        "compression-levels", fmt::format("{} stays exact at compression levels 0 and 9.", name),
        [=](Run& run) {
          run.needs_support(basic);
          for (const int level : {0, 9}) exact(run, rgb888, {encoding, compression_level(level)});
        });
    Section{cases, prefix, "rfbproto, Compression Level Pseudo-encoding"}.must(
        "level-change", fmt::format("{} stays exact when the compression level changes.", name),
        exact_after({{encoding, compression_level(1)}, {encoding, compression_level(9)}},
                    {encoding, compression_level(3)},
                    {basic, prefix + ".stream", prefix + ".compression-levels"}));
  }
  // A PNG's colours are its own.
  if (encoding != Encoding::tight_png) {
    section.must("colour-map",
                 fmt::format("{} gives the same picture as Raw through a colour map.", name),
                 [=](Run& run) {
                   run.needs_support(basic);
                   run.needs(prefix + ".stream");
                   through_colour_map(run, encoding);
                 });
  }
  section.must("format-change",
               fmt::format("{} follows a change of pixel format between updates.", name),
               [=](Run& run) {
                 run.needs_support(basic);
                 run.needs(prefix + ".stream");
                 run.needs(prefix + ".rgb565");
                 run.needs("rfb.format.rgb565");
                 format_change(run, encoding);
               });
  section.must("odd-areas",
               fmt::format("{} is right for areas that are tiny or end within a tile.", name),
               [=](Run& run) {
                 run.needs_support(basic);
                 run.needs(prefix + ".stream");
                 odd_areas(run, encoding);
               });
}

void no_jpeg(Run& run, const PixelFormat& format, const Encodings& list) {
  Viewer viewer{run, format, list};
  try {
    viewer.fetch();
  } catch (const Fault&) {
    skip_unless(used_jpeg(viewer), "the update cannot be decoded; see the other Tight cases");
  }
  skip_unless_used(viewer, Encoding::tight);
  require(!used_jpeg(viewer), "no JpegCompression", "a rectangle with JpegCompression");
}

void no_basic_compression(Run& run) {
  run.needs_support("rfb.encoding.tight-png.rgb888");
  for (const PixelFormat& format : {rgb888, rgb332}) {
    Viewer viewer{run, format, {Encoding::tight_png}};
    viewer.fetch();
    for (const Rectangle& each : viewer.transcript().all<Rectangle>()) {
      const bool basic = each.method == TightMethod::copy || each.method == TightMethod::palette ||
                         each.method == TightMethod::gradient;
      require(!basic, "a fill, a JPEG or a PNG",
              fmt::format("BasicCompression with the {} filter, at {} bits a pixel",
                          name_of(each.method), format.bits_per_pixel));
    }
  }
}

void tight_width(Run& run) {
  skip_unless(run.facts.size.width > widest_tight_rectangle, "the screen is not wider than 2048");
  Viewer viewer{run, rgb888, {Encoding::tight}};
  viewer.fetch();
  skip_unless_used(viewer, Encoding::tight);
  for (const Rectangle& each : viewer.transcript().all<Rectangle>()) {
    require(each.encoding != Encoding::tight || each.area.width <= widest_tight_rectangle,
            "at most 2048 pixels",
            fmt::format("{} of {}", name_of(each.method), describe(each.area)));
  }
}

Case::Test shown_in_jpeg(const PixelFormat& format, const Encodings& list, bool grey = false) {
  return [=](Run& run) {
    run.needs("rfb.format.rgb888");
    if (list.front() == Encoding::tight) {
      run.needs("rfb.encoding.tight.rgb888");
      run.needs("rfb.encoding.tight.jpeg");
    }
    const Likeness likeness{
        .raw_format = rgb888, .tolerance = lossy_tolerance, .averaged = true, .grey = grey};
    require_likeness(run, likeness, [&] {
      Viewer viewer{run, format, list};
      fetch_until(viewer, [&] { return used_jpeg(viewer); });
      skip_unless(used_jpeg(viewer), "the server does not use JPEG here");
      return viewer.picture();
    });
  };
}

Picture picture_in_h264(Run& run) {
  Viewer viewer{run, rgb888, {Encoding::open_h264}};
  Picture picture = viewer.fetch();
  skip_unless_used(viewer, Encoding::open_h264);
  captures::Screen screen;
  screen.resize(picture.size());
  std::copy_n(picture.view().data(), picture.size().area(), screen.view().data());
  for (const H264Rectangle& each : viewer.transcript().all<H264Rectangle>()) {
    require(screen.draw(each),
            "whole frames of the baseline profile that cover the rectangle, with an I-frame first",
            fmt::format("{} bytes for {} that OpenH264 decodes to no such frame",
                        each.payload.size(), describe(each.area)));
  }
  std::copy_n(screen.view().data(), picture.size().area(), picture.view().data());
  return picture;
}

void h264(Run& run) {
  run.needs("rfb.format.rgb888");
  require_likeness(run, {.raw_format = rgb888, .tolerance = lossy_tolerance, .averaged = true},
                   [&] { return picture_in_h264(run); });
}

/// The text asks for four bytes a pixel here and most servers send three, so either will do.
void zrle_depth_32(Run& run) {
  run.needs_support("rfb.encoding.zrle.rgb888");
  PixelFormat format = rgb888;
  format.depth = 32;
  const auto judge = [&](bool four_bytes) {
    require_likeness(run, {.raw_format = rgb888}, [&] {
      Viewer viewer{run, {.zrle_by_depth = four_bytes}};
      viewer.send(SetPixelFormat{format});
      viewer.list({Encoding::zrle});
      viewer.fetch();
      skip_unless_used(viewer, Encoding::zrle);
      return viewer.picture();
    });
  };
  try {
    judge(false);
    run.note("three bytes a pixel, like most servers");
  } catch (const Fault&) {
    judge(true);
    run.note("four bytes a pixel, like the specification");
  }
}

void ends_with_last_rect(Run& run) {
  run.needs("rfb.encoding.tight.rgb888");
  require_likeness(run, {.raw_format = rgb888}, [&] {
    Viewer viewer{run, rgb888, {Encoding::tight, Encoding::last_rect}};
    viewer.fetch();
    skip_unless(std::ranges::any_of(viewer.transcript().all<UpdateEnd>(), &UpdateEnd::last_rect),
                "the server does not use LastRect here");
    Picture picture = viewer.picture();
    viewer.barrier();
    return picture;
  });
}

}  // namespace

void add_encoding_cases(Cases& cases) {
  using enum Encoding;
  const Section tight_section{cases, "rfb.encoding.tight", "rfbproto, Tight Encoding"};
  tight_section.must("no-unasked-jpeg",
                     "Tight uses JPEG only if the client listed a quality level.",
                     [](Run& run) { no_jpeg(run, rgb888, {tight}); });
  for (const Lossless& each : lossless) add_lossless_cases(cases, each);

  Section{cases, "rfb.encoding.zrle", "rfbproto, ZRLE Encoding"}.must(
      "depth-32",
      "At depth 32, ZRLE gives the same picture as Raw, in three or four bytes a pixel.",
      zrle_depth_32);
  tight_section.must("width", "No Tight rectangle is wider than 2048 pixels.", tight_width);
  tight_section.must("no-jpeg-at-8-bits", "Tight uses JPEG only at 16 or 32 bits a pixel.",
                     [](Run& run) { no_jpeg(run, rgb332, {tight, quality_level(5)}); });
  tight_section.must("jpeg", "Tight's JPEG rectangles show the picture.",
                     shown_in_jpeg(rgb888, {tight, quality_level(9)}));
  tight_section.must("jpeg-16-bits", "Tight's JPEG rectangles show the picture at 16 bits a pixel.",
                     shown_in_jpeg(rgb565, {tight, quality_level(9)}));
  tight_section.must("jpeg-withdrawn", "Tight is exact again once no quality level is listed.",
                     exact_after({{tight, quality_level(5)}}, {tight},
                                 {"rfb.encoding.tight.rgb888", "rfb.encoding.tight.stream",
                                  "rfb.encoding.tight.jpeg"}));
  Section{cases, "rfb.encoding.tight", "rfbproto, Tight Encoding Without Zlib Pseudo-encoding"}
      .must("without-zlib", "Tight stays exact for a client that can do without zlib.",
            [](Run& run) {
              run.needs_support("rfb.encoding.tight.rgb888");
              run.needs("rfb.encoding.tight.compression-levels");
              exact(run, rgb888, {tight, compression_level(0), tight_without_zlib});
            });
  Section{cases, "rfb.encoding.tight-png", "rfbproto, Tight PNG Encoding"}.must(
      "no-basic", "TightPNG does not use BasicCompression.", no_basic_compression);
  Section{cases, "rfb.encoding.tight", "rfbproto, JPEG Quality Level Pseudo-encoding"}.must(
      "jpeg-low-quality", "The picture can still be recognised at a low quality level.",
      shown_in_jpeg(rgb888, {tight, quality_level(2)}));
  Section{cases, "rfb.encoding.tight", "rfbproto, JPEG Fine-Grained Quality Level Pseudo-encoding"}
      .must("jpeg-fine-quality",
            "JPEG rectangles show the picture at a fine-grained quality level.",
            shown_in_jpeg(rgb888, {tight, quality_level(7), fine_quality_level(80)}));
  const Section subsampling{cases, "rfb.encoding.tight",
                            "rfbproto, JPEG Subsampling Level Pseudo-Encoding"};
  subsampling.must("jpeg-subsampled", "JPEG rectangles show the picture with 4X subsampling.",
                   shown_in_jpeg(rgb888, {tight, quality_level(7), subsampling_level(1)}));
  subsampling.must("jpeg-grey", "JPEG rectangles keep the picture's brightness in greyscale.",
                   shown_in_jpeg(rgb888, {tight, quality_level(7), subsampling_level(3)}, true));

  Section{cases, "rfb.encoding", "rfbproto, JPEG Encoding"}.must(
      "jpeg", "JPEG rectangles show the picture.",
      shown_in_jpeg(rgb888, {Encoding::jpeg, quality_level(9)}));
  Section{cases, "rfb.encoding", "rfbproto, Open H.264 Encoding"}.must(
      "h264", "Open H.264 rectangles start with an I-frame, and show the picture.", h264);
  Section{cases, "rfb.encoding", "rfbproto, LastRect Pseudo-encoding"}.must(
      "last-rect", "An update that ends with LastRect is complete, and nothing of it follows.",
      ends_with_last_rect);
}

}  // namespace deskproto::suites
