// Pixel formats, each in Raw, against the picture in the server's natural format.

#include "conformance/protocols/rfb/server_cases/formats.hpp"

#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

/// Any map of 256 colours that is meant for a desktop comes this close.
constexpr Tolerance colour_map_tolerance{112, 112, 112};

/// Unlike `Viewer`'s own way, this does not ask whether the format is known to work.
Picture picture_in_format(Run& run, const PixelFormat& format) {
  Viewer viewer{run};
  viewer.send(SetPixelFormat{format});
  viewer.list({Encoding::raw});
  try {
    const Picture picture = viewer.fetch();
    // Pixels of another size would leave the two ends out of step.
    viewer.fetch(viewer.small_area());
    return picture;
  } catch (Fault& fault) {
    if (viewer.closed() && viewer.events().first<FramebufferUpdate>() == nullptr) {
      fault.cause = "it hangs up on formats that it lacks";
    }
    throw;
  }
}

Likeness likeness_between(const PixelFormat& format, const PixelFormat& other) {
  if (!other.true_colour) return {.tolerance = colour_map_tolerance, .averaged = true};
  Tolerance tolerance = one_step_of(format);
  for (std::size_t i = 0; i < tolerance.size(); ++i) tolerance[i] += one_step_of(other)[i];
  return {.tolerance = tolerance};
}

bool holds(const std::function<void()>& test) {
  try {
    test();
    return true;
  } catch (const Fault&) {
    return false;
  }
}

/// Whether, after SetPixelFormat, the pixels can still be read as the natural ones.
bool ignores(Run& run, const PixelFormat& format) {
  const auto read_as_natural = [&] {
    Viewer viewer{run};
    viewer.queue_bytes(bytes_of(SetPixelFormat{format}));
    return viewer.fetch();
  };
  return format != run.natural_format() && has_colour(run.raw_picture({}), {}) &&
         holds([&] { require_likeness(run, {}, read_as_natural); });
}

Fault ignoring(Run& run) {
  run.ignores_formats = true;
  Fault fault{"pixels in the format that was asked for", "pixels in the server's natural format"};
  fault.cause = "it ignores formats that it lacks";
  return fault;
}

/// A server that has few formats, or whose natural one is not what it says, has one fault.
void in_format(Run& run, const PixelFormat& format) {
  const auto take_picture = [&] { return picture_in_format(run, format); };
  const Likeness likeness = likeness_between(format, run.natural_format());
  const int natural_bits = run.natural_format().bits_per_pixel;
  // This spares the timeout for bytes that will never come.
  if (run.ignores_formats && format.bits_per_pixel > natural_bits && ignores(run, format)) {
    throw ignoring(run);
  }
  try {
    require_likeness(run, likeness, take_picture);
  } catch (Fault& fault) {
    if (!fault.pictures) {
      if (fault.cause.empty() && ignores(run, format)) throw ignoring(run);
      throw;
    }
    for (const auto& [other, cause] : run.miscoloured) {
      Likeness shared = likeness_between(format, other);
      shared.raw_format = other;
      if (!holds([&] { require_likeness(run, shared, take_picture); })) continue;
      fault.cause = cause;
      throw;
    }
    fault.cause = fmt::format("wrong colours, of kind {}", run.miscoloured.size());
    if (format.bits_per_pixel == natural_bits && ignores(run, format)) fault = ignoring(run);
    run.miscoloured.emplace_back(format, fault.cause);
    throw;
  }
  skip_unless(has_colour(run.raw_picture({}), likeness.averaged ? Tolerance{} : likeness.tolerance),
              "nothing is wrong, but the screen has no colour that would show mixed-up channels",
              unjudged::colours);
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

void colour_map(Run& run) {
  try {
    mapped_picture(run);
  } catch (const Fault&) {
    if (run.ignores_formats && ignores(run, colour_mapped)) throw ignoring(run);
    picture_in_format(run, colour_mapped);
    throw;
  }
}

void change(Run& run) {
  const PixelFormat later = run.other_format();
  require_likeness(run, {.raw_format = later}, [&] {
    Viewer viewer{run, run.format(), {Encoding::raw}};
    viewer.fetch();
    viewer.skip_unless_idle();
    viewer.send(SetPixelFormat{later});
    return viewer.fetch();
  });
}

void colour_map_again(Run& run) {
  run.needs("rfb.format.colour-map");
  run.needs("rfb.format.change");
  Viewer viewer{run};
  Mark since = 0;
  for (const PixelFormat& format : {colour_mapped, run.format(), colour_mapped}) {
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
               colour_map);
  section.should("colour-map-colours", "Through the colour map, the picture keeps its colours.",
                 [](Run& run) {
                   run.needs("rfb.format.colour-map");
                   run.needs("rfb.format.rgb222");
                   require_likeness(run, {.tolerance = colour_map_tolerance, .averaged = true},
                                    [&] { return mapped_picture(run); });
                 });
  section.must("change", "A new format applies from the next update on.", change);
  section.must("colour-map-again", "SetPixelFormat empties the colour map, so it is sent anew.",
               colour_map_again);
}

}  // namespace deskproto::rfb::server_cases
