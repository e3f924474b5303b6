// The cursor that a person sees.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using proto::Point;
using proto::rfb::Encoding;

std::string describe_cursor(const display::Cursor& cursor) {
  const proto::Size size = cursor.picture.size();
  if (size.empty()) return "no cursor";
  return fmt::format("a cursor of {}x{} with its hotspot at {},{}, and #{:06x} in its corner",
                     size.width, size.height, cursor.hotspot.x, cursor.hotspot.y,
                     cursor.picture.colour(0, 0));
}

/// A viewer may give the cursor to its display, or draw it into its picture.
bool shows(Session& session, const display::User& user, const display::Cursor& shape,
           Point pointer) {
  const display::Cursor given = user.cursor();
  const Picture picture = session.look();
  bool is_given = true;
  bool is_drawn = true;
  streams::for_each_pixel(shape.picture.bounds(), [&](Point p) {
    const proto::Pixel wanted = shape.picture.view().at(p.x, p.y);
    const Point offset{p.x - shape.hotspot.x, p.y - shape.hotspot.y};
    const auto within =
        proto::Rect::of({1, 1}, {given.hotspot.x + offset.x, given.hotspot.y + offset.y});
    const proto::Pixel seen =
        given.picture.bounds().contains(within) ? given.picture.view().at(within.x, within.y) : 0;
    const bool is_opaque = seen >> 24 > 127;
    is_given &=
        wanted == 0 ? !is_opaque : is_opaque && is_near(seen, wanted, session.tolerance() + 2);
    const Point place{pointer.x + offset.x, pointer.y + offset.y};
    is_drawn &= is_near(picture.colour(place.x, place.y),
                        wanted != 0 ? wanted : session.painter.picture().colour(place.x, place.y),
                        session.tolerance());
  });
  return is_given || is_drawn;
}

void judge_cursor(Run& run, Encoding encoding, const std::string& group) {
  display::User& user = run.user();
  run.needs("viewer.display.picture");
  run.needs(fmt::format("viewer.{}.any-place", group));
  Session& session = run.viewer_with({encoding});
  const Window window = session.window();
  skip_unless(!window.is_scaled(), "the viewer scales its picture, and may scale the cursor",
              unjudged::cases);
  session.enter();
  const display::Cursor shape = display::test_cursor(static_cast<std::uint32_t>(encoding));
  streams::cursor(session.painter, encoding, shape);
  session.painter.end_update();
  session.barrier();

  // Some viewers change the cursor only when the pointer moves. Each step is longer than the
  // cursor, so that one drawn off its hotspot at the last place cannot pass at this one.
  Point pointer{window.shown.width / 2, window.shown.height * 2 / 3};
  bool is_shown = false;
  for (int moves = 0; moves < 5 && !is_shown; ++moves) {
    pointer.x += moves % 2 == 0 ? 20 : -20;
    user.move(window.place_of(pointer));
    is_shown = session.poll([&] { return shows(session, user, shape, pointer); }, run.grace() / 2);
  }
  require(is_shown, describe_cursor(shape), describe_cursor(user.cursor()));
  streams::cursor(session.painter, encoding, {Picture{shape.picture.size()}, {}});
  session.painter.end_update();
  session.barrier();
}

}  // namespace

void add_cursor_cases(Cases& cases) {
  for (const streams::Stream& stream : streams::all_streams()) {
    if (!stream.group.ends_with("cursor") || stream.name != "any-place") continue;
    Section{cases, "viewer." + stream.group, stream.section}.must(
        "shown", "The cursor is shown in its shape and colours, with its hotspot at the pointer.",
        [&stream](Run& run) { judge_cursor(run, stream.needs.front(), stream.group); });
  }
}

}  // namespace deskproto::rfb::viewer_cases
