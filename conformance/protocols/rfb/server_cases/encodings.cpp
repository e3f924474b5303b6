// Each encoding, judged by its decoded pixels against the server's Raw picture in the same format.

#include <algorithm>

#include "conformance/protocols/rfb/judges/framebuffer.hpp"
#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/formats.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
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
  return std::ranges::any_of(viewer.events().all<Rectangle>(), &Rectangle::lossy);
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

/// A PNG has 8 bits a channel whatever the format, so it need not be rounded as Raw is.
Likeness as_raw(const PixelFormat& format, Encoding encoding) {
  return {.raw_format = format,
          .tolerance = encoding == Encoding::tight_png ? one_step_of(format) : Tolerance{}};
}

void exact(Run& run, const PixelFormat& format, const Encodings& list) {
  require_likeness(run, as_raw(format, list.front()),
                   [&] { return picture_in(run, format, list); });
}

/// Areas that leave partial tiles and tiny rectangles, one after another on one connection.
void odd_areas(Run& run, Encoding encoding) {
  run.needs("rfb.request.area");
  const proto::Rect screen = proto::Rect::of(run.facts.size);
  const proto::Rect whole =
      intersection({screen.width / 2 - 37, screen.height / 2 - 35, 75, 71}, screen);
  Likeness likeness = as_raw(run.format(), encoding);
  likeness.area = whole;
  require_likeness(run, likeness, [&] {
    Viewer viewer{run, run.format(), {encoding}};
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
  require_likeness(run, {.raw_format = run.format()}, [&] {
    Viewer viewer{run, run.format(), {encoding}};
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
  const PixelFormat later = run.other_format();
  require_likeness(run, as_raw(later, encoding), [&] {
    Viewer viewer{run, run.format(), {encoding}};
    viewer.fetch();
    skip_unless_used(viewer, encoding);
    viewer.skip_unless_idle();
    viewer.send(SetPixelFormat{later});
    return viewer.fetch();
  });
}

/// The picture in `last`, on a connection that has had one in each list before it.
Picture picture_after(Run& run, const std::vector<Encodings>& before, const Encodings& last) {
  Viewer viewer{run, run.format(), before.front()};
  for (const Encodings& list : before) {
    if (list != before.front()) viewer.list(list);
    viewer.fetch();
  }
  skip_unless_used(viewer, last.front());
  viewer.skip_unless_idle();
  viewer.list(last);
  return viewer.fetch();
}

Test exact_after(const std::vector<Encodings>& before, const Encodings& last, std::string_view name,
                 const std::vector<std::string>& builds_on) {
  return [=](Run& run) {
    run.needs_support(run.basic_case(name));
    for (const std::string& id : builds_on) {
      run.needs_support(fmt::format("rfb.encoding.{}.{}", name, id));
    }
    require_likeness(run, {.raw_format = run.format()},
                     [&] { return picture_after(run, before, last); });
  };
}

void add_lossless_cases(Cases& cases, const Lossless& each) {
  const std::string prefix = fmt::format("rfb.encoding.{}", each.id);
  const auto needs_basic = [&each](Run& run) {
    if (each.encoding == Encoding::tight) {
      run.needs("rfb.encoding.tight.no-unasked-jpeg");
      run.may_suffer_from("rfb.encoding.tight.width");
    }
    run.needs_support(run.basic_case(each.id));
  };
  const Section section{cases, prefix, std::string{each.section}};
  const std::string_view name = name_of(each.encoding);
  const Encoding encoding = each.encoding;
  for (const NamedFormat& format : formats) {
    section.must(
        format.id,
        fmt::format("{} gives the same picture as Raw, in pixels of {}.", name, format.description),
        [=](Run& run) {
          run.needs_format(format.format);
          needs_basic(run);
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
          needs_basic(run);
          one_stream(run, encoding);
        });
    Section{cases, prefix, "rfbproto, Compression Level Pseudo-encoding"}.must(
        "compression-levels", fmt::format("{} stays exact at compression levels 0 and 9.", name),
        [=](Run& run) {
          needs_basic(run);
          for (const int level : {0, 9})
            exact(run, run.format(), {encoding, compression_level(level)});
        });
    Section{cases, prefix, "rfbproto, Compression Level Pseudo-encoding"}.must(
        "level-change", fmt::format("{} stays exact when the compression level changes.", name),
        exact_after({{encoding, compression_level(1)}, {encoding, compression_level(9)}},
                    {encoding, compression_level(3)}, each.id, {"stream", "compression-levels"}));
  }
  // A PNG's colours are its own.
  if (encoding != Encoding::tight_png) {
    section.must("colour-map",
                 fmt::format("{} gives the same picture as Raw through a colour map.", name),
                 [=](Run& run) {
                   needs_basic(run);
                   run.needs(prefix + ".stream");
                   through_colour_map(run, encoding);
                 });
  }
  section.must(
      "format-change", fmt::format("{} follows a change of pixel format between updates.", name),
      [=](Run& run) {
        needs_basic(run);
        run.needs(prefix + ".stream");
        const auto* later = std::ranges::find(formats, run.other_format(), &NamedFormat::format);
        run.needs(fmt::format("{}.{}", prefix, later->id));
        format_change(run, encoding);
      });
  section.must("odd-areas",
               fmt::format("{} is right for areas that are tiny or end within a tile.", name),
               [=](Run& run) {
                 needs_basic(run);
                 run.needs(prefix + ".stream");
                 odd_areas(run, encoding);
               });
}

/// Holds one update to a rule of the judge's. Whether it decodes is for other cases to say.
void judge_update(Run& run, const PixelFormat& format, const Encodings& list, RuleId rule) {
  Viewer viewer{run, format, list};
  try {
    viewer.fetch();
  } catch (const Fault&) {
    viewer.judge()[rule].require_kept();
    throw Skip{"the update cannot be decoded; see the encoding's other cases"};
  }
  viewer.judge()[rule].require_kept();
  skip_unless_used(viewer, list.front());
}

void no_basic_compression(Run& run) {
  run.needs_support(run.basic_case("tight-png"));
  judge_update(run, run.format(), {Encoding::tight_png}, RuleId::tight_png_basic);
  if (run.has_failed("rfb.format.bgr233")) return;
  judge_update(run, rgb332, {Encoding::tight_png}, RuleId::tight_png_basic);
}

void tight_width(Run& run) {
  skip_unless(run.facts.size.width > widest_tight_rectangle, "the screen is not wider than 2048");
  judge_update(run, run.format(), {Encoding::tight}, RuleId::tight_width);
}

Test shown_in_jpeg(const Encodings& list, std::optional<PixelFormat> format = {},
                   bool grey = false) {
  return [=](Run& run) {
    if (list.front() == Encoding::tight) {
      run.needs(run.basic_case("tight"));
      run.needs("rfb.encoding.tight.jpeg");
    }
    skip_unless(run.format().depth > 8, "JPEG needs more colours than the server's formats have");
    const Likeness likeness{
        .raw_format = run.format(), .tolerance = lossy_tolerance, .averaged = true, .grey = grey};
    require_likeness(run, likeness, [&] {
      Viewer viewer{run, format.value_or(run.format()), list};
      fetch_until(viewer, [&] { return used_jpeg(viewer); });
      skip_unless(used_jpeg(viewer), "the server does not use JPEG here");
      return viewer.picture();
    });
  };
}

Picture picture_in_h264(Run& run) {
  Viewer viewer{run, run.format(), {Encoding::open_h264}};
  Picture picture = viewer.fetch();
  skip_unless_used(viewer, Encoding::open_h264);
  Framebuffer screen;
  screen.resize(picture.size());
  std::copy_n(picture.view().data(), picture.size().area(), screen.view().data());
  for (const H264Rectangle& each : viewer.events().all<H264Rectangle>()) {
    require(screen.draw(each),
            "whole frames of the baseline profile that cover the rectangle, with an I-frame first",
            fmt::format("{} bytes for {} that OpenH264 decodes to no such frame",
                        each.payload.size(), describe(each.area)));
  }
  std::copy_n(screen.view().data(), picture.size().area(), picture.view().data());
  return picture;
}

void h264(Run& run) {
  require_likeness(run,
                   {.raw_format = run.format(), .tolerance = lossy_tolerance, .averaged = true},
                   [&] { return picture_in_h264(run); });
}

/// The text asks for four bytes a pixel here and most servers send three, so either will do.
void zrle_depth_32(Run& run) {
  run.needs_support("rfb.encoding.zrle.rgb888");
  PixelFormat format = rgb888;
  format.depth = 32;
  try {
    run.raw_picture(format);
  } catch (const Fault&) {
    throw Skip{"the server does not take that depth, even in Raw"};
  }
  const auto judge = [&](bool four_bytes) {
    require_likeness(run, {.raw_format = format}, [&] {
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
  run.needs(run.basic_case("tight"));
  run.needs("rfb.encoding.tight.no-unasked-jpeg");
  require_likeness(run, {.raw_format = run.format()}, [&] {
    Viewer viewer{run, run.format(), {Encoding::tight, Encoding::last_rect}};
    viewer.fetch();
    skip_unless(std::ranges::any_of(viewer.events().all<UpdateEnd>(), &UpdateEnd::last_rect),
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
  Section::add(cases, rule_of(RuleId::tight_unasked_jpeg), [](Run& run) {
    judge_update(run, run.format(), {tight}, RuleId::tight_unasked_jpeg);
  });
  for (const Lossless& each : lossless) add_lossless_cases(cases, each);

  Section{cases, "rfb.encoding.zrle", "rfbproto, ZRLE Encoding"}.must(
      "depth-32",
      "At depth 32, ZRLE gives the same picture as Raw, in three or four bytes a pixel.",
      zrle_depth_32);
  Section::add(cases, rule_of(RuleId::tight_width), tight_width);
  Section::add(cases, rule_of(RuleId::tight_jpeg_at_8_bits), [](Run& run) {
    run.needs("rfb.format.bgr233");
    judge_update(run, rgb332, {tight, quality_level(5)}, RuleId::tight_jpeg_at_8_bits);
  });
  tight_section.must("jpeg", "Tight's JPEG rectangles show the picture.",
                     shown_in_jpeg({tight, quality_level(9)}));
  tight_section.must("jpeg-16-bits", "Tight's JPEG rectangles show the picture at 16 bits a pixel.",
                     shown_in_jpeg({tight, quality_level(9)}, rgb565));
  tight_section.must(
      "jpeg-withdrawn", "Tight is exact again once no quality level is listed.",
      exact_after({{tight, quality_level(5)}}, {tight}, "tight", {"stream", "jpeg"}));
  Section{cases, "rfb.encoding.tight", "rfbproto, Tight Encoding Without Zlib Pseudo-encoding"}
      .must("without-zlib", "Tight stays exact for a client that can do without zlib.",
            [](Run& run) {
              run.needs_support(run.basic_case("tight"));
              run.needs("rfb.encoding.tight.compression-levels");
              exact(run, run.format(), {tight, compression_level(0), tight_without_zlib});
            });
  Section::add(cases, rule_of(RuleId::tight_png_basic), no_basic_compression);
  Section{cases, "rfb.encoding.tight", "rfbproto, JPEG Quality Level Pseudo-encoding"}.must(
      "jpeg-low-quality", "The picture can still be recognised at a low quality level.",
      shown_in_jpeg({tight, quality_level(2)}));
  Section{cases, "rfb.encoding.tight", "rfbproto, JPEG Fine-Grained Quality Level Pseudo-encoding"}
      .must("jpeg-fine-quality",
            "JPEG rectangles show the picture at a fine-grained quality level.",
            shown_in_jpeg({tight, quality_level(7), fine_quality_level(80)}));
  const Section subsampling{cases, "rfb.encoding.tight",
                            "rfbproto, JPEG Subsampling Level Pseudo-Encoding"};
  subsampling.must("jpeg-subsampled", "JPEG rectangles show the picture with 4X subsampling.",
                   shown_in_jpeg({tight, quality_level(7), subsampling_level(1)}));
  subsampling.must("jpeg-grey", "JPEG rectangles keep the picture's brightness in greyscale.",
                   shown_in_jpeg({tight, quality_level(7), subsampling_level(3)}, {}, true));

  Section{cases, "rfb.encoding", "rfbproto, JPEG Encoding"}.must(
      "jpeg", "JPEG rectangles show the picture.",
      shown_in_jpeg({Encoding::jpeg, quality_level(9)}));
  Section{cases, "rfb.encoding", "rfbproto, Open H.264 Encoding"}.must(
      "h264", "Open H.264 rectangles start with an I-frame, and show the picture.", h264);
  Section{cases, "rfb.encoding", "rfbproto, LastRect Pseudo-encoding"}.must(
      "last-rect", "An update that ends with LastRect is complete, and nothing of it follows.",
      ends_with_last_rect);
}

}  // namespace deskproto::rfb::server_cases
