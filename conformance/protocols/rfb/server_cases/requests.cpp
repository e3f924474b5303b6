// Update requests, and the areas that they name.

#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using proto::Rect;
using proto::Size;

constexpr int largest_coordinate = 65535;

using AreaOf = Rect (*)(Size);

void area(Run& run, AreaOf area_of) {
  skip_unless(!run.facts.size.empty(), "the screen has no pixels", unjudged::pixels);
  const Rect wanted = area_of(run.facts.size);
  require_likeness(run, {.area = wanted}, [&] { return Viewer{run}.fetch(wanted); });
}

void ignored_area(Run& run, AreaOf area_of) {
  Viewer viewer{run};
  viewer.send(FramebufferUpdateRequest{false, area_of(run.facts.size)});
  viewer.barrier();
}

Rect middle_of(Size screen) {
  return {screen.width / 3 | 1, screen.height / 3 | 1, screen.width / 3 | 1, screen.height / 3 | 1};
}

void two_areas(Run& run) {
  run.needs("rfb.request.area");
  run.may_suffer_from("rfb.request.again");
  Viewer viewer{run};
  const Size screen = viewer.picture().size();
  const Rect first = Rect::of({screen.width / 4 + 1, screen.height / 4 + 1});
  const Rect second = middle_of(screen);
  const Mark since = viewer.mark();
  viewer.send(FramebufferUpdateRequest{false, first}, FramebufferUpdateRequest{false, second});
  viewer.collect(first, since);
  viewer.collect(second, since);
}

void many_areas(Run& run) {
  run.needs_support("rfb.request.two-areas");
  Viewer viewer{run};
  const Rect whole = middle_of(viewer.picture().size());
  const Mark since = viewer.mark();
  for_each_tile(whole, {whole.width / 8 + 1, whole.height / 8 + 1},
                [&](Rect part) { viewer.queue(FramebufferUpdateRequest{false, part}); });
  viewer.flush();
  viewer.collect(whole, since);
}

Test cropped(AreaOf area_of) {
  return [area_of](Run& run) {
    run.needs_support("rfb.request.past-the-edge");
    area(run, area_of);
  };
}

void no_copy_rect(Run& run) {
  Viewer viewer{run};
  viewer.list({Encoding::copy_rect, Encoding::raw});
  viewer.fetch();
  viewer.skip_unless_idle();
  viewer.fetch();
  if (const auto* copy = viewer.events().first<CopyRect>()) {
    throw Fault{"the pixels themselves", "CopyRect for " + describe(copy->area)};
  }
}

void nothing_unasked(Run& run, const Encodings& encodings) {
  Viewer viewer{run};
  viewer.list(encodings);
  const auto updated = [&] { return viewer.events().first<FramebufferUpdate>() != nullptr; };
  require(!viewer.wait(updated, viewer.moment()), "no update before the first request",
          "an update");
  viewer.barrier();
  skip_unless(encodings.size() == 1 ||
                  viewer.events().first<proto::rfb::Announcement>() != nullptr ||
                  viewer.events().first<LedState>() != nullptr,
              "the server announces none of these extensions");
}

}  // namespace

void add_request_cases(Cases& cases) {
  const Section request{cases, "rfb.request", "rfbproto, FramebufferUpdateRequest"};
  request.must("one-pixel", "A request for one pixel is answered with that pixel.", [](Run& run) {
    Viewer viewer{run};
    viewer.fetch({0, 0, 1, 1});
    viewer.fetch({run.facts.size.width - 1, run.facts.size.height - 1, 1, 1});
  });
  request.must("area", "A request for a part of the screen brings that part's pixels.",
               [](Run& run) { area(run, middle_of); });
  request.must("last-row", "A request for the bottom row brings it.", [](Run& run) {
    run.needs("rfb.request.area");
    area(run, [](Size screen) { return Rect{0, screen.height - 1, screen.width, 1}; });
  });
  request.must("last-column", "A request for the rightmost column brings it.", [](Run& run) {
    run.needs("rfb.request.area");
    area(run, [](Size screen) { return Rect{screen.width - 1, 0, 1, screen.height}; });
  });
  request.must("again", "A non-incremental request brings its area even if nothing has changed.",
               [](Run& run) {
                 Viewer viewer{run};
                 viewer.fetch();
                 viewer.fetch();
               });
  request.must("two-areas", "Two requests in a row are both honoured, in one update or in two.",
               two_areas);
  request.must("many-areas", "Dozens of requests in one write are all honoured.", many_areas);
  request.must("after-incremental",
               "An incremental request that waits for a change does not hold up a later one.",
               [](Run& run) {
                 run.needs("rfb.request.again");
                 Viewer viewer{run};
                 viewer.fetch();
                 viewer.send(FramebufferUpdateRequest{true, viewer.picture().bounds()});
                 viewer.fetch();
               });
  request.must("no-copy-rect", "A non-incremental request is not answered with CopyRect.",
               [](Run& run) {
                 run.needs("rfb.request.again");
                 no_copy_rect(run);
               });
  request
      .must("past-the-edge", "A request that reaches past the screen is cropped to it.",
            [](Run& run) {
              run.needs("rfb.request.area");
              area(run, [](Size screen) { return Rect::of(screen, middle_of(screen).origin()); });
            })
      .intrusive();
  request
      .must("one-row-past", "A request that is one row too tall is cropped to the screen.",
            cropped([](Size screen) { return Rect{0, 0, screen.width, screen.height + 1}; }))
      .intrusive();
  request
      .must(
          "wrapping", "A request whose far edges lie past 65535 is cropped to the screen.",
          cropped([](Size) { return Rect{9, 9, largest_coordinate - 1, largest_coordinate - 1}; }))
      .intrusive();
  request
      .must("largest", "A request for 65535x65535 pixels is cropped to the screen.",
            cropped([](Size) { return Rect{0, 0, largest_coordinate, largest_coordinate}; }))
      .intrusive();
  request
      .should("off-screen", "A request that lies wholly off the screen does no harm.",
              [](Run& run) {
                run.needs("rfb.request.past-the-edge");
                ignored_area(run, [](Size screen) {
                  return Rect{screen.width + 8, screen.height + 8, 8, 8};
                });
              })
      .intrusive();
  request
      .must("empty", "A request for an empty area is allowed.",
            [](Run& run) { ignored_area(run, [](Size) { return Rect{}; }); })
      .intrusive();

  const Section display{cases, "rfb.update", "rfbproto, Display Protocol"};
  Section::add(cases, rule_of(RuleId::update_on_request),
               [](Run& run) { nothing_unasked(run, {Encoding::raw}); });
  display.should(
      "announcements-on-request",
      "Pseudo-rectangles that announce an extension wait for a request too.", [](Run& run) {
        run.needs("rfb.update.on-request");
        for (const char* name : {"qemu-key-announced", "qemu-leds", "extended-buttons-announced"}) {
          run.may_suffer_from(fmt::format("rfb.input.{}", name));
        }
        nothing_unasked(run, {Encoding::raw, Encoding::qemu_key, Encoding::qemu_leds,
                              Encoding::extended_mouse_buttons});
      });
}

}  // namespace deskproto::rfb::server_cases
