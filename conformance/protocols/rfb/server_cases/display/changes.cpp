// Updates that follow what the check draws on the display.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/display/watcher.hpp"
#include "conformance/protocols/rfb/server_cases/formats.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using proto::Point;
using proto::Rect;
using proto::Size;

constexpr const char* basic_change = "rfb.display.change.raw";

Rect top_of(const Watcher& viewer) {
  return {0, 0, viewer.picture().size().width, viewer.picture().size().height / 4};
}

Rect bottom_of(const Watcher& viewer) {
  const Rect top = top_of(viewer);
  return Rect::of(top.size(), {0, viewer.picture().size().height - top.height});
}

void changes_in(Run& run, Encoding encoding) {
  Watcher viewer{run, {encoding}};
  const Size size = viewer.picture().size();
  for (const Rect area : {Rect{5, 3, size.width / 2 + 1, size.height / 3 + 1},
                          Rect{size.width - 19, size.height - 7, 19, 7}, Rect::of(size)}) {
    viewer.repaint(area);
    viewer.follow();
  }
  skip_unless(viewer.used(encoding),
              fmt::format("the server does not use {} here", name_of(encoding)));
}

/// For the cases that differ from the basic one in when or where the change is made.
Test with_watcher(void (*test)(Watcher&)) {
  return [test](Run& run) {
    run.needs(basic_change);
    Watcher viewer{run};
    test(viewer);
  };
}

void corners(Watcher& viewer) {
  const Size size = viewer.picture().size();
  Picture dot{{1, 1}};
  for (const int y : {0, size.height - 1}) {
    for (const int x : {0, size.width - 1}) {
      dot.view().at(0, 0) = viewer.picture().colour(x, y) ^ 0x808080;
      viewer.canvas.draw(dot, {x, y});
    }
  }
  viewer.follow();
}

void waiting_request(Watcher& viewer) {
  // A request that is answered early is made again, so that one is waiting in the end.
  for (int requests = 0; requests < 3; ++requests) {
    const Mark since = viewer.mark();
    viewer.ask(viewer.picture().bounds());
    const auto answered = [&] { return viewer.events().first<UpdateEnd>(since) != nullptr; };
    if (!viewer.wait(answered, viewer.moment())) break;
  }
  viewer.repaint(top_of(viewer));
  viewer.follow();
}

void elsewhere(Watcher& viewer) {
  viewer.repaint(bottom_of(viewer));
  viewer.repaint(top_of(viewer));
  viewer.follow(top_of(viewer));
  viewer.follow(bottom_of(viewer));
}

void two_viewers(Run& run) {
  run.needs(basic_change);
  run.needs_support("rfb.init.shared");
  Watcher first{run};
  Watcher second{run};
  first.repaint(top_of(first));
  first.follow();
  second.follow();
}

/// Moves the middle of the screen by `offset`.
void scroll(Watcher& viewer, Point offset) {
  constexpr int margin = 24;
  const Size size = viewer.picture().size();
  const Rect middle{margin, margin, size.width - 2 * margin, size.height - 2 * margin};
  viewer.canvas.copy(middle, {margin + offset.x, margin + offset.y});
}

/// Leaves a picture in which any misplaced pixel shows.
void prepare_to_scroll(Watcher& viewer) {
  viewer.repaint(viewer.picture().bounds());
  viewer.follow();
}

Test with_copy_rect(void (*test)(Watcher&)) {
  return [test](Run& run) {
    run.needs(basic_change);
    run.needs_support("rfb.display.copy-rect.scroll");
    Watcher viewer{run, {Encoding::copy_rect, Encoding::raw}};
    prepare_to_scroll(viewer);
    test(viewer);
  };
}

void scrolls(Watcher& viewer) {
  for (const Point offset : {Point{0, -16}, Point{0, 13}, Point{-9, 0}, Point{7, 5}}) {
    scroll(viewer, offset);
    viewer.follow();
  }
  skip_unless(viewer.events().first<CopyRect>() != nullptr,
              "the picture is right, but the server does not use CopyRect here");
}

void unseen_source(Watcher& viewer) {
  const Size size = viewer.picture().size();
  viewer.repaint({size.width / 8, size.height / 5, size.width / 4, size.height / 4});
  scroll(viewer, {0, 11});
  scroll(viewer, {-6, 0});
  viewer.follow();
}

void unlisted_copy_rect(Watcher& viewer) {
  prepare_to_scroll(viewer);
  scroll(viewer, {0, -16});
  viewer.follow();
  if (const auto* copy = viewer.events().first<CopyRect>()) {
    throw Fault{"only Raw, which is all that was listed", "CopyRect for " + describe(copy->area)};
  }
}

/// Gives `test` a viewer that is being sent the top of the screen.
Test with_continuous_updates(void (*test)(Watcher&)) {
  return [test](Run& run) {
    run.needs(basic_change);
    run.needs("rfb.fence.keeps-serving");
    run.needs("rfb.continuous-updates.disable");
    run.needs("rfb.display.continuous.follows");
    Watcher viewer{run};
    viewer.negotiate(Encoding::continuous_updates, {Encoding::fence});
    viewer.send(EnableContinuousUpdates{true, top_of(viewer)});
    // The second change cannot ride on a request that was left over.
    for (int changes = 0; changes < 2; ++changes) {
      viewer.repaint(top_of(viewer));
      viewer.receive(top_of(viewer));
    }
    test(viewer);
  };
}

void new_continuous_area(Watcher& viewer) {
  viewer.send(EnableContinuousUpdates{true, bottom_of(viewer)});
  viewer.repaint(bottom_of(viewer));
  viewer.receive(bottom_of(viewer));
}

void end_of_continuous(Watcher& viewer) {
  Mark since = viewer.mark();
  viewer.send(EnableContinuousUpdates{false, top_of(viewer)});
  viewer.await<EndOfContinuousUpdates>(since, "EndOfContinuousUpdates");
  since = viewer.mark();
  viewer.repaint(top_of(viewer));
  require(!viewer.wait([&] { return viewer.events().first<Rectangle>(since) != nullptr; },
                       2 * viewer.moment()),
          "no update until one is asked for", "an update");
  viewer.follow();
}

void monitors(Run& run) {
  const std::vector<Rect> present = canvas_of(run).monitors();
  skip_unless(!present.empty(), "the display lists no monitors");
  Viewer viewer{run};
  viewer.negotiate(Encoding::extended_desktop_size);
  std::vector<Rect> listed;
  for (const Screen& screen : viewer.events().first<ExtendedDesktopSize>()->screens) {
    listed.push_back(screen.area);
  }
  // Monitors that mirror each other may be listed as one.
  const auto is_listed = [&](Rect area) { return std::ranges::count(listed, area) > 0; };
  const auto missing = std::ranges::find_if_not(present, is_listed);
  run.note(missing == present.end() ? "each is" : "no screen is listed for " + describe(*missing));
}

}  // namespace

void add_display_change_cases(Cases& cases) {
  Section{cases, "rfb.display", "rfbproto, Raw Encoding"}.must(
      "picture", "The server's Raw picture is what the display shows.",
      [](Run& run) { const Watcher viewer{run}; });
  Section{cases, "rfb.display", "rfbproto, Screen Model"}.info(
      "monitors", "Whether each monitor of the display is listed as a screen.", monitors);

  const Section change{cases, "rfb.display.change", "rfbproto, FramebufferUpdateRequest"};
  change.must("raw", "Incremental updates follow the screen, in Raw.",
              [](Run& run) { changes_in(run, Encoding::raw); });
  for (const Lossless& each : lossless) {
    change.must(
        each.id,
        fmt::format("Incremental updates follow the screen, in {}.", name_of(each.encoding)),
        [&each](Run& run) {
          canvas_of(run);
          run.needs(basic_change);
          run.needs_support(run.basic_case(each.id));
          run.needs(fmt::format("rfb.encoding.{}.stream", each.id));
          changes_in(run, each.encoding);
        });
  }
  change.must("corners", "A change of one pixel in each corner is sent.", with_watcher(corners));
  change.must("waiting-request", "A request that is waiting is answered when the screen changes.",
              with_watcher(waiting_request));
  change.must("elsewhere", "A change outside the requested area is kept for a later request.",
              with_watcher(elsewhere));
  change.must("two-viewers", "A change that one viewer has been sent still reaches another.",
              two_viewers);

  const Section copy{cases, "rfb.display.copy-rect", "rfbproto, CopyRect Encoding"};
  copy.must("scroll", "CopyRect gives the right picture for a scroll in each direction.",
            with_copy_rect(scrolls));
  copy.must("unseen-source", "CopyRect does not copy pixels that the client has yet to be sent.",
            with_copy_rect(unseen_source));
  Section{cases, "rfb.display.copy-rect", "rfbproto, SetEncodings"}.must(
      "only-listed", "A scroll is not sent as CopyRect unless the client listed it.",
      with_watcher(unlisted_copy_rect));

  const Section continuous{cases, "rfb.display.continuous", "rfbproto, EnableContinuousUpdates"};
  continuous.should("follows", "Changes in the area are sent without a request.",
                    with_continuous_updates([](Watcher&) {}));
  continuous.must("new-area", "Enabling again replaces the area, and updates go on.",
                  with_continuous_updates(new_continuous_area));
  continuous.must("ends", "Once disabled, a change waits for a request.",
                  with_continuous_updates(end_of_continuous));
}

}  // namespace deskproto::rfb::server_cases
