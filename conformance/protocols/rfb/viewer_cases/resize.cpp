// What a viewer makes of a new size or layout, and what it asks for.

#include <algorithm>

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using proto::Rect;

constexpr Encoding extended = Encoding::extended_desktop_size;

Session& resizable_viewer(Run& run) {
  run.needs("viewer.resize.no-loop");
  Session& session = run.viewer_with({extended});
  session.announce(extended);
  session.barrier();
  return session;
}

bool asks_in_full(const Session& session, Mark since) {
  return std::ranges::count(session.events().all<FramebufferUpdateRequest>(since), false,
                            &FramebufferUpdateRequest::incremental) > 0;
}

void no_loop(Run& run) {
  Session& session = run.viewer_with({extended});
  session.announce(extended);
  session.barrier();
  Mark since = session.mark();
  session.barrier();
  skip_unless(!asks_in_full(session, since), "the viewer asks in full after every update");
  const std::array screens{
      Screen{streams::screen_id, session.painter.bounds(), streams::screen_flags}};
  for (int layouts = 0; layouts < 3; ++layouts) {
    since = session.mark();
    session.send_pseudo(
        ExtendedDesktopSize{.size = session.painter.bounds().size(), .screens = screens});
    session.barrier();
    if (!asks_in_full(session, since)) return;
  }
  throw Fault{"an incremental request after a layout that changes nothing",
              "a request in full, each time"};
}

/// The picture must outlast a layout of the same size.
Test keeps_picture(const std::function<void(streams::Painter&)>& lay_out) {
  return [lay_out](Run& run) {
    if (run.has_display()) run.needs("viewer.display.picture");
    run.needs("viewer.resize.same-size");
    resizable_viewer(run).judge_stream({.paint = [&](streams::Painter& painter) {
      streams::raw_noise(painter, {21, 13, 61, 37});
      painter.end_update();
      lay_out(painter);
    }});
  };
}

Test layout_of(int count, ResizeReason reason = ResizeReason::server,
               ResizeStatus status = ResizeStatus::done) {
  return keeps_picture([=](streams::Painter& painter) {
    std::vector<Screen> screens;
    screens.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) {
      screens.push_back({streams::screen_id + static_cast<unsigned>(i),
                         count == 1 ? painter.bounds() : Rect{i, 0, 25, 100 + i % 100},
                         streams::screen_flags});
    }
    painter.add(ExtendedDesktopSize{reason, status, painter.bounds().size(), screens});
    if (count == 1) return;
    painter.end_update();
    screens = {{streams::screen_id, painter.bounds(), streams::screen_flags}};
    painter.add(ExtendedDesktopSize{.size = painter.bounds().size(), .screens = screens});
  });
}

void asks_for_the_new_size(Run& run) {
  constexpr proto::Size larger{300, 220};
  const bool is_extended = run.viewer().lists(extended);
  run.needs_support(is_extended ? "viewer.extended-size.larger" : "viewer.desktop-size.larger");
  Session& session =
      is_extended ? resizable_viewer(run) : run.viewer_with({Encoding::desktop_size});
  const Mark since = session.mark();
  streams::resize(session.painter, is_extended ? extended : Encoding::desktop_size, larger);
  session.painter.end_update();
  const auto covers = [&] {
    return std::ranges::any_of(
        session.events().all<FramebufferUpdateRequest>(since),
        [&](const auto& each) { return each.area.contains(Rect::of(larger)); });
  };
  const Rect before = session.events().all<FramebufferUpdateRequest>().front().area;
  skip_unless(before.contains(Rect::of(streams::usual_screen)),
              "the viewer asks for only a part of the screen");
  require(session.wait_briefly(covers), "a request for " + describe(Rect::of(larger)),
          "one for " + describe(session.events().all<FramebufferUpdateRequest>().back().area));
}

/// The viewer's last request for a size. With `--display`, a larger window brings one about.
SetDesktopSize requested_size(Run& run) {
  Session& session = resizable_viewer(run);
  const auto has_asked = [&] { return session.events().first<SetDesktopSize>() != nullptr; };
  if (!has_asked() && run.has_display()) {
    run.needs("viewer.display.picture");
    session.enter();
    run.user().enlarge_window({40, 30});
    session.wait_briefly(has_asked);
    session.forget_window();
  }
  skip_unless(has_asked(), "the viewer asks for no size");
  session.barrier();
  return session.events().all<SetDesktopSize>().back();
}

void keeps_screen(Run& run) {
  const SetDesktopSize request = requested_size(run);
  skip_unless(request.screens.size() == 1, "the viewer asks for several screens");
  const Screen screen = *request.screens.begin();
  require(screen.id == streams::screen_id && screen.flags == streams::screen_flags,
          fmt::format("id {:#x} and flags {:#x}", streams::screen_id, streams::screen_flags),
          fmt::format("id {:#x} and flags {:#x}", screen.id, screen.flags));
}

}  // namespace

void add_resize_cases(Cases& cases) {
  const Section section{cases, "viewer.resize", "rfbproto, ExtendedDesktopSize Pseudo-encoding"};
  section.must("no-loop", "A layout is not answered with a request that is not incremental.",
               no_loop);
  Section{cases, "viewer.resize", "rfbproto, Screen Model"}.must(
      "same-size", "A layout of the same size leaves the picture as it is.", layout_of(1));
  section.must("many-screens", "A layout may have 255 screens, which may overlap.", layout_of(255));
  section.should("unknown-reason", "A reason that is not known counts as a change at the server.",
                 layout_of(1, ResizeReason{7}));
  section.must("undefined-status", "The status is ignored where it is not defined.",
               layout_of(1, ResizeReason::other_client, ResizeStatus{3}));
  section.must("follows", "After the screen has grown, the viewer asks for all of it.",
               asks_for_the_new_size);
  add_judged(cases, RuleId::viewer_layout, requested_size);
  Section{cases, "viewer.resize", "rfbproto, SetDesktopSize"}.should(
      "keeps-screen", "A request for a size keeps the screen's id and flags.", keeps_screen);
}

}  // namespace deskproto::rfb::viewer_cases
