// Pixel formats, each in Raw, against the picture in the server's natural format.

#include "conformance/suites/rfb/formats.hpp"

#include "conformance/suites/comparison.hpp"
#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {
namespace {

using namespace proto::rfb;

/// Any map of 256 colours that is meant for a desktop comes this close.
constexpr Tolerance colour_map_tolerance{112, 112, 112};

void in_format(Run& run, const PixelFormat& format) {
  Tolerance tolerance = one_step_of(format);
  const Tolerance natural = one_step_of(run.facts.format);
  for (std::size_t i = 0; i < tolerance.size(); ++i) tolerance[i] += natural[i];
  require_likeness(run, {.tolerance = tolerance},
                   [&] { return Viewer{run, format, {Encoding::raw}}.fetch(); });
  skip_unless(has_colour(run.raw_picture({}), tolerance),
              "nothing is wrong, but the screen has no colour that would show mixed-up channels");
}

/// The map may follow the pixels that use it, so the picture is asked for twice.
Picture mapped_picture(Run& run) {
  Viewer viewer{run};
  const Mark since = viewer.mark();
  viewer.send(SetPixelFormat{colour_mapped});
  viewer.fetch();
  viewer.demand<SetColourMapEntries>(since, "SetColourMapEntries");
  return viewer.fetch();
}

void change(Run& run) {
  run.needs("rfb.format.rgb565");
  run.needs("rfb.format.bgr888");
  run.needs("rfb.request.again");
  require_likeness(run, {.raw_format = rgb565}, [&] {
    Viewer viewer{run, bgr888, {Encoding::raw}};
    viewer.fetch();
    viewer.skip_unless_idle();
    viewer.send(SetPixelFormat{rgb565});
    return viewer.fetch();
  });
}

void colour_map_again(Run& run) {
  run.needs("rfb.format.colour-map");
  run.needs("rfb.format.change");
  Viewer viewer{run};
  Mark since = 0;
  for (const PixelFormat& format : {colour_mapped, rgb888, colour_mapped}) {
    viewer.skip_unless_idle();
    since = viewer.mark();
    viewer.send(SetPixelFormat{format});
    viewer.fetch();
  }
  viewer.demand<SetColourMapEntries>(since, "SetColourMapEntries for the second colour map too");
}

}  // namespace

void add_format_cases(Cases& cases) {
  const Section section{cases, "rfb.format", "rfbproto, SetPixelFormat"};
  for (const NamedFormat& each : formats) {
    section.must(each.id,
                 fmt::format("The server supplies pixels of {} on request.", each.description),
                 [&each](Run& run) { in_format(run, each.format); });
  }
  section.must("colour-map", "A client that asks for a colour map is sent its entries.",
               [](Run& run) { mapped_picture(run); });
  section.should("colour-map-colours", "Through the colour map, the picture keeps its colours.",
                 [](Run& run) {
                   run.needs("rfb.format.colour-map");
                   require_likeness(run, {.tolerance = colour_map_tolerance, .averaged = true},
                                    [&] { return mapped_picture(run); });
                 });
  section.must("change", "A new format applies from the next update on.", change);
  section.must("colour-map-again", "SetPixelFormat empties the colour map, so it is sent anew.",
               colour_map_again);
}

}  // namespace deskproto::suites
