#include "conformance/protocols/rfb/server_cases/viewer.hpp"

#include <algorithm>
#include <utility>

#include "conformance/pixels/coverage.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using pixels::Coverage;
using proto::Rect;

/// How often the whole area is asked for before its missing part counts as withheld.
constexpr int most_full_requests = 3;

void mark_arrival(Coverage& coverage, const Event& event) {
  using enum Coverage::Quality;
  if (const auto* pixels = std::get_if<Rectangle>(&event)) {
    coverage.mark(pixels->area, pixels->lossy() ? inexact : exact);
  } else if (const auto* copy = std::get_if<CopyRect>(&event)) {
    coverage.mark(copy->area, inexact);
  } else if (const auto* video = std::get_if<H264Rectangle>(&event)) {
    if (video->payload.size() > 0) coverage.mark(video->area, inexact);
  }
}

std::string describe_missing(const Coverage& coverage) {
  const proto::Point first = coverage.first_missing();
  return fmt::format("{} of its {} pixels never came, the first at {},{}", coverage.missing(),
                     coverage.total(), first.x, first.y);
}

ConnectionOptions with_working_login(const Run& run, ConnectionOptions options) {
  if (options.security.empty()) options.security = run.working_logins;
  return options;
}

}  // namespace

Visitor::Visitor(Run& run, ConnectionOptions options, std::unique_ptr<Stream> stream)
    : Connection{run, run.target, with_working_login(run, std::move(options)), std::move(stream)},
      run_{run} {}

Visitor::~Visitor() {
  run_.traces.left_login_unfinished |= !conversation().running();
  // Any case may meet these faults without meaning to.
  if (conversation().running()) run_.may_suffer_from("rfb.stream.one-write");
  if (longest_write() > 125) run_.may_suffer_from("websocket.frame.16-bit-length");
  if (longest_write() > UINT16_MAX) run_.may_suffer_from("websocket.frame.64-bit-length");
  close();
}

void Visitor::log_in() {
  Connection::log_in();
  if (conversation().format().fault() || run_.needs_settings) {
    send(SetPixelFormat{conversation().format().fault() ? rgb888 : conversation().format()});
  }
  if (run_.needs_settings) list({Encoding::raw});
  if (picture().size().empty() && !run_.stays_empty) await_size();
}

/// Some servers have no screen until a viewer comes. This leaves no trace of itself in `events`.
void Visitor::await_size() {
  const Mark start = mark();
  list({Encoding::raw, Encoding::desktop_size, Encoding::extended_desktop_size});
  send(FramebufferUpdateRequest{false, {}});
  const auto has_size = [&] { return !picture().size().empty() && !within_update(); };
  run_.stays_empty = !wait(has_size, timeout()) && run_.facts.size.empty();
  if (!has_size()) return;
  list({Encoding::raw});
  fetch();
  events().forget_from(start);
  requests_ = 0;
}

Rect Visitor::small_area() const {
  return run_.has_failed("rfb.request.one-pixel") ? picture().bounds() : Rect{0, 0, 1, 1};
}

void Visitor::list(const Encodings& encodings) {
  if (conversation().preferences() != Preferences{})
    run_.may_suffer_from("rfb.set-encodings.replaced");
  send(SetEncodings{encodings});
}

const Picture& Visitor::fetch(Rect area) {
  if (std::exchange(has_fetched_, true)) run_.may_suffer_from("rfb.request.again");
  const Mark since = mark();
  send(FramebufferUpdateRequest{false, area});
  return collect(area, since);
}

const Picture& Visitor::collect(Rect area, Mark since) {
  const proto::Size size = picture().size();
  skip_unless(!size.empty(), "the screen has no pixels", unjudged::pixels);
  const std::string expected = "an update with the pixels of " + describe(area);
  Coverage coverage{intersection(area, picture().bounds())};
  Mark read = since;
  Mark searched = since;
  const auto update_ended = [&] {
    while (searched < mark() && !std::holds_alternative<UpdateEnd>(events()[searched])) {
      ++searched;
    }
    return searched < mark();
  };
  const auto ask = [&](bool incremental) {
    send(FramebufferUpdateRequest{incremental, area});
    ++requests_;
  };

  ++requests_;
  Clock::time_point last_progress = Clock::now();
  const Clock::time_point last_chance = last_progress + target().longest_picture();
  for (int full_requests = 1;;) {
    await(update_ended, expected);
    skip_unless(picture().size() == size, "the screen changed its size meanwhile", unjudged::cases);
    const std::size_t missing_before = coverage.missing();
    for (++searched; read < searched; ++read) mark_arrival(coverage, events()[read]);
    if (coverage.missing() == 0) return picture();
    if (Clock::now() > last_chance) throw Fault{expected, describe_missing(coverage)};
    if (coverage.missing() < missing_before) {
      last_progress = Clock::now();
      full_requests = 1;
    }
    if (update_ended()) continue;

    // The server still owes the rest, so an incremental request should bring it. A full one could
    // be answered twice, and after ExtendedDesktopSize it would go round in circles.
    ask(true);
    const bool may_ask_in_full = events().first<ExtendedDesktopSize>(since) == nullptr;
    const Clock::duration patience = may_ask_in_full ? run_.grace() : timeout();
    const Clock::duration left = last_progress + patience - Clock::now();
    if (left > Clock::duration{} && wait(update_ended, left)) continue;
    if (within_update() || ended()) continue;
    require(may_ask_in_full && ++full_requests <= most_full_requests, expected,
            describe_missing(coverage));
    ask(false);
    last_progress = Clock::now();
  }
}

void Visitor::barrier() {
  // Twice, since the first answer might have been on its way already.
  const Rect first = small_area();
  const proto::Size screen = picture().size();
  fetch(first);
  fetch(Rect::of(first.size(), {screen.width - first.width, screen.height - first.height}));
}

void Visitor::demand(const Condition& done, std::string_view expected) {
  if (!done()) barrier();
  if (wait(done, run_.grace())) return;
  throw Fault{std::string{expected},
              ended() ? describe_silence() : "none, although later requests were answered"};
}

void Visitor::negotiate(Encoding extension, Encodings others) {
  others.insert(others.begin(), {Encoding::raw, extension});
  list(others);
  barrier();
  skip_unless(conversation().announced().contains(extension),
              fmt::format("the server does not announce {}", name_of(extension)));
}

void Visitor::skip_unless_idle() const {
  skip_unless(events().all<UpdateEnd>().size() == requests_,
              "the server's updates do not pair with the requests, so no moment is safe for this",
              unjudged::cases);
}

bool Visitor::used(Encoding encoding, Mark since) const {
  if (encoding == Encoding::open_h264) return events().first<H264Rectangle>(since) != nullptr;
  return std::ranges::any_of(events().all<Rectangle>(since),
                             [&](const Rectangle& each) { return each.encoding == encoding; });
}

Viewer::Viewer(Run& run, ConnectionOptions options, std::unique_ptr<Stream> stream)
    : Visitor{run, std::move(options), std::move(stream)} {
  log_in();
}

Viewer::Viewer(Run& run, const PixelFormat& format, const Encodings& encodings) : Viewer{run} {
  run.needs_format(format);
  send(SetPixelFormat{format}, SetEncodings{encodings});
}

void learn_facts(Run& run, Visitor& visitor) {
  visitor.log_in();
  const EventLog& seen = visitor.events();
  const ServerInit& init = *seen.first<ServerInit>();
  const proto::Size size = visitor.picture().size();
  if (size != run.facts.size) ++run.upsets;
  run.facts = {seen.first<ServerVersion>()->version, {}, init.size, size, init.format,
               std::string{init.desktop_name.view()}};
  if (const auto* listed = seen.first<SecurityTypes>()) {
    run.facts.security.assign(listed->types.begin(), listed->types.end());
  } else {
    run.facts.security = {seen.first<SecurityDictated>()->type};
  }
}

}  // namespace deskproto::rfb::server_cases
