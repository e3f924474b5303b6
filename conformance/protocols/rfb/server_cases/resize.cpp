// DesktopSize, ExtendedDesktopSize and SetDesktopSize.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using proto::Rect;
using proto::Size;

constexpr Encoding extension = Encoding::extended_desktop_size;

struct Layout {
  Size size;
  std::vector<Screen> screens;

  friend bool operator==(const Layout& a, const Layout& b) {
    return a.size == b.size && std::ranges::is_permutation(a.screens, b.screens);
  }
};

Layout layout_of(const ExtendedDesktopSize& rectangle) {
  return {rectangle.size, {rectangle.screens.begin(), rectangle.screens.end()}};
}

std::string spell(const Layout& layout) { return describe(layout.size, layout.screens); }

Layout negotiate(Visitor& viewer, const Encodings& others = {}) {
  viewer.negotiate(extension, others);
  return layout_of(viewer.events().all<ExtendedDesktopSize>().back());
}

/// Keeps a request open, since the rectangle can only come in an update.
ExtendedDesktopSize await_layout(Visitor& viewer, Mark since, ResizeReason reason) {
  const auto ask = [&] { viewer.send(FramebufferUpdateRequest{true, viewer.small_area()}); };
  const auto find = [&]() -> std::optional<ExtendedDesktopSize> {
    for (const auto& each : viewer.events().all<ExtendedDesktopSize>(since)) {
      if (each.reason == reason) return each;
    }
    return std::nullopt;
  };
  const std::string expected = fmt::format("ExtendedDesktopSize with reason {} ({})",
                                           static_cast<int>(reason), name_of(reason));
  const Clock::time_point deadline = Clock::now() + viewer.timeout();
  while (!find()) {
    require(Clock::now() < deadline, expected, "only other updates");
    const Mark asked = viewer.mark();
    ask();
    viewer.await<UpdateEnd>(asked, expected);
  }
  return *find();
}

ExtendedDesktopSize request(Visitor& viewer, const Layout& layout) {
  const Mark since = viewer.mark();
  viewer.send(SetDesktopSize{layout.size, layout.screens});
  return await_layout(viewer, since, ResizeReason::this_client);
}

void skip_unless_done(const ExtendedDesktopSize& reply) {
  skip_unless(reply.status == ResizeStatus::done,
              fmt::format("the server answers a resize with status {} ({})",
                          static_cast<int>(reply.status), name_of(reply.status)));
}

/// Runs `test` with a smaller layout, and puts the first one back whatever comes of it.
void with_smaller_layout(Run& run, const std::function<void(Visitor&, const Layout&)>& test) {
  run.needs_support("rfb.resize.answered");
  Layout original;
  const auto restore = [&] {
    if (original.screens.empty()) return;
    Viewer viewer{run};
    negotiate(viewer);
    request(viewer, original);
  };
  try {
    Viewer viewer{run};
    original = negotiate(viewer);
    skip_unless(!original.screens.empty() && original.size.width > 64 && original.size.height > 64,
                "the screen is too small to shrink");
    Layout smaller{{original.size.width - 16, original.size.height - 16},
                   {original.screens.front()}};
    smaller.screens.front().area = Rect::of(smaller.size);
    test(viewer, smaller);
  } catch (const std::runtime_error&) {
    restore();
    throw;
  }
  restore();
}

void no_needless_desktop_size(Run& run) {
  Viewer viewer{run};
  Size size = viewer.picture().size();
  viewer.list({Encoding::raw, Encoding::desktop_size});
  viewer.barrier();
  for (const DesktopSize& each : viewer.events().all<DesktopSize>()) {
    require(std::exchange(size, each.size) != each.size,
            "no DesktopSize while the size stays the same",
            fmt::format("DesktopSize of {}x{}", size.width, size.height));
  }
}

void on_every_full_request(Run& run) {
  Viewer viewer{run};
  negotiate(viewer);
  const Mark since = viewer.mark();
  viewer.fetch();
  viewer.demand<ExtendedDesktopSize>(since, "ExtendedDesktopSize for a later full request too");
}

void add_judged_layout(Cases& cases, RuleId rule) {
  Section::add(cases, rule_of(rule), [rule](Run& run) {
    Viewer viewer{run};
    negotiate(viewer);
    viewer.judge()[rule].require_kept();
  });
}

void extended_only(Run& run) {
  run.needs("rfb.resize.only-on-change");
  Viewer viewer{run};
  negotiate(viewer, {Encoding::desktop_size});
  require(viewer.events().first<DesktopSize>() == nullptr, "ExtendedDesktopSize alone",
          "DesktopSize as well");
}

void plain_report(Run& run) {
  Viewer viewer{run};
  negotiate(viewer);
  const ExtendedDesktopSize& first = *viewer.events().first<ExtendedDesktopSize>();
  skip_unless(first.reason != ResizeReason::other_client, "another viewer resizes the screen");
  require(first.reason == ResizeReason::server && first.status == ResizeStatus::done,
          "reason 0 and status 0",
          fmt::format("reason {} and status {}", static_cast<int>(first.reason),
                      static_cast<int>(first.status)));
}

Layout overhanging(const Layout& layout) {
  return {layout.size, {{1, Rect::of(layout.size, {16, 16})}}};
}

void each_answered(Run& run) {
  run.needs_support("rfb.resize.answered");
  Viewer viewer{run};
  const Layout same = negotiate(viewer);
  const Mark since = viewer.mark();
  const SetDesktopSize message{same.size, same.screens};
  viewer.send(message, message);
  const auto answers = [&] {
    return std::ranges::count(viewer.events().all<ExtendedDesktopSize>(since),
                              ResizeReason::this_client, &ExtendedDesktopSize::reason);
  };
  await_layout(viewer, since, ResizeReason::this_client);
  viewer.barrier();
  viewer.demand([&] { return answers() >= 2; }, "a second answer, for the second SetDesktopSize");
}

void refusal_is_private(Run& run) {
  run.needs_support("rfb.resize.invalid-layout");
  run.needs_support("rfb.init.shared");
  Viewer viewer{run};
  Viewer other{run};
  negotiate(other);
  const Mark since = other.mark();
  const ResizeStatus status = request(viewer, overhanging(negotiate(viewer))).status;
  skip_unless(status != ResizeStatus::done && status != ResizeStatus::forwarded,
              "the server does not refuse the layout itself");
  other.barrier();
  for (const ExtendedDesktopSize& each : other.events().all<ExtendedDesktopSize>(since)) {
    require(each.reason == ResizeReason::server, "no word of it to another viewer",
            fmt::format("ExtendedDesktopSize with reason {}", static_cast<int>(each.reason)));
  }
}

void invalid_layout(Run& run) {
  run.needs_support("rfb.resize.answered");
  Viewer viewer{run};
  const Layout original = negotiate(viewer);
  const Layout invalid = overhanging(original);
  if (request(viewer, invalid).status != ResizeStatus::done) return;
  request(viewer, original);
  throw Fault{"a status other than 0", "status 0 for " + spell(invalid)};
}

void shrink(Visitor& viewer, const Layout& smaller) {
  const ExtendedDesktopSize reply = request(viewer, smaller);
  skip_unless_done(reply);
  require(layout_of(reply) == smaller, spell(smaller), spell(layout_of(reply)));
  viewer.fetch();
}

/// `divide` gives the screens that are to replace one which covers the framebuffer.
Test makes_layout(std::vector<Screen> (*divide)(Screen)) {
  return [=](Run& run) {
    run.needs("rfb.resize.shrink");
    run.needs_support("rfb.init.shared");
    with_smaller_layout(run, [&](Visitor& viewer, const Layout& smaller) {
      const Layout wanted{smaller.size, divide(smaller.screens.front())};
      shrink(viewer, wanted);
      Viewer newcomer{run};
      const Layout listed = negotiate(newcomer);
      require(listed == wanted, spell(wanted) + ", for a new viewer too", spell(listed));
    });
  };
}

std::vector<Screen> with_own_id(Screen whole) { return {{0x1234, whole.area}}; }

std::vector<Screen> side_by_side(Screen whole) {
  const Size size = whole.area.size();
  const int half = size.width / 2;
  return {{whole.id, {0, 0, half, size.height}},
          {whole.id + 1, {half, 0, size.width - half, size.height}}};
}

void others_are_told(Run& run) {
  run.needs_support("rfb.resize.shrink");
  run.needs_support("rfb.init.shared");
  with_smaller_layout(run, [&](Visitor& viewer, const Layout& smaller) {
    Viewer other{run};
    negotiate(other);
    const Mark since = other.mark();
    skip_unless_done(request(viewer, smaller));
    const Layout told = layout_of(await_layout(other, since, ResizeReason::other_client));
    require(told.size == smaller.size, spell(smaller), spell(told));
  });
}

/// The other viewer knows only DesktopSize.
void older_viewer_is_told(Run& run) {
  run.needs_support("rfb.resize.shrink");
  run.needs_support("rfb.init.shared");
  with_smaller_layout(run, [&](Visitor& viewer, const Layout& smaller) {
    Viewer other{run};
    other.list({Encoding::raw, Encoding::desktop_size});
    other.barrier();
    const Mark since = other.mark();
    skip_unless_done(request(viewer, smaller));
    const Clock::time_point deadline = Clock::now() + run.timeout;
    while (other.events().first<DesktopSize>(since) == nullptr) {
      require(Clock::now() < deadline, "DesktopSize", "only other updates");
      const Mark asked = other.mark();
      other.send(FramebufferUpdateRequest{true, other.small_area()});
      other.await<UpdateEnd>(asked, "DesktopSize");
    }
    const Size told = other.events().first<DesktopSize>(since)->size;
    require(told == smaller.size, spell({smaller.size}), spell({told}));
    other.fetch();
  });
}

}  // namespace

void add_resize_cases(Cases& cases) {
  Section{cases, "rfb.resize", "rfbproto, DesktopSize Pseudo-encoding"}.should(
      "only-on-change", "DesktopSize is sent only when the size has changed.",
      no_needless_desktop_size);

  const Section extended{cases, "rfb.resize", "rfbproto, ExtendedDesktopSize Pseudo-encoding"};
  extended.must("every-full-request", "Every non-incremental request gets ExtendedDesktopSize.",
                on_every_full_request);
  extended.must("reason", "The answer to a plain request has reason 0 and status 0.", plain_report);
  add_judged_layout(cases, RuleId::layout);
  add_judged_layout(cases, RuleId::layout_without_pixels);
  extended.must("extended-only", "A client that lists both kinds is sent only ExtendedDesktopSize.",
                extended_only);

  const Section set{cases, "rfb.resize", "rfbproto, SetDesktopSize"};
  set.must("answered", "Every SetDesktopSize gets ExtendedDesktopSize with reason 1.",
           [](Run& run) {
             run.needs("rfb.resize.reason");
             run.needs("rfb.resize.layout");
             Viewer viewer{run};
             request(viewer, negotiate(viewer));
           })
      .intrusive();
  set.must("invalid-layout", "A screen that reaches past the framebuffer is not approved.",
           invalid_layout)
      .intrusive();
  set.must("not-merged", "Two SetDesktopSize in a row get two answers.", each_answered).intrusive();
  set.must("refusal-is-private", "Other viewers are not told of a refused layout.",
           refusal_is_private)
      .intrusive();
  set.must("shrink", "An approved resize is confirmed with the very layout that was asked for.",
           [](Run& run) { with_smaller_layout(run, shrink); })
      .intrusive();
  set.must("screen-id", "An approved screen keeps the id that the client gave it.",
           makes_layout(with_own_id))
      .intrusive();
  set.must("two-screens", "A layout of two screens is made as it was asked for, or refused.",
           makes_layout(side_by_side))
      .intrusive();
  set.must("others-are-told", "Other viewers learn of an approved resize, with reason 2.",
           others_are_told)
      .intrusive();
  Section{cases, "rfb.resize", "rfbproto, DesktopSize Pseudo-encoding"}
      .should("desktop-size", "A viewer that lists only DesktopSize learns the new size by it.",
              older_viewer_is_told)
      .intrusive();
}

}  // namespace deskproto::rfb::server_cases
