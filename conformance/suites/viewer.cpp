#include "conformance/suites/viewer.hpp"

#include <algorithm>
#include <exception>

#include "conformance/client/coverage.hpp"

namespace deskproto::suites {
namespace {

using namespace proto::rfb;
using client::Coverage;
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

}  // namespace

std::string describe(Rect area) {
  return fmt::format("{}x{} at {},{}", area.width, area.height, area.x, area.y);
}

Visitor::Visitor(Run& run, client::ConnectionOptions options, std::unique_ptr<Stream> stream)
    : Connection{run.loop, run.target, std::move(options), std::move(stream)}, run_{run} {}

Visitor::~Visitor() {
  Traces& traces = run_.traces;
  traces.left_login_unfinished |= !conversation().running();
  // What a handler does to tidy up after a fault says nothing of it.
  if (!std::current_exception() && !last_received().empty()) {
    traces.last_sent.assign(last_sent().begin(), last_sent().end());
    traces.last_received.assign(last_received().begin(), last_received().end());
  }
  close();
}

void Visitor::list(const Encodings& encodings) { send(SetEncodings{encodings}); }

const Picture& Visitor::fetch(Rect area) {
  const Mark since = mark();
  send(FramebufferUpdateRequest{false, area});
  return collect(area, since);
}

const Picture& Visitor::collect(Rect area, Mark since) {
  const proto::Size size = picture().size();
  skip_unless(!size.empty(), "the screen has no pixels");
  const std::string expected = "an update with the pixels of " + describe(area);
  Coverage coverage{intersection(area, picture().bounds())};
  Mark read = since;
  Mark searched = since;
  const auto update_ended = [&] {
    while (searched < mark() && !std::holds_alternative<UpdateEnd>(transcript()[searched])) {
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
    skip_unless(picture().size() == size, "the screen changed its size meanwhile");
    const std::size_t missing_before = coverage.missing();
    for (++searched; read < searched; ++read) mark_arrival(coverage, transcript()[read]);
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
    const bool may_ask_in_full = transcript().first<ExtendedDesktopSize>(since) == nullptr;
    const Clock::duration patience = may_ask_in_full ? run_.grace() : target().timeout;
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
  run_.needs("rfb.request.one-pixel");
  // Twice, since the first answer might have been on its way already.
  fetch({0, 0, 1, 1});
  fetch({picture().size().width - 1, picture().size().height - 1, 1, 1});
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
  skip_unless(transcript().all<UpdateEnd>().size() == requests_,
              "the server's updates do not pair with the requests, so no moment is safe for this");
}

bool Visitor::used(Encoding encoding, Mark since) const {
  if (encoding == Encoding::open_h264) return transcript().first<H264Rectangle>(since) != nullptr;
  return std::ranges::any_of(transcript().all<Rectangle>(since),
                             [&](const Rectangle& each) { return each.encoding == encoding; });
}

Viewer::Viewer(Run& run, client::ConnectionOptions options, std::unique_ptr<Stream> stream)
    : Visitor{run, std::move(options), std::move(stream)} {
  log_in();
}

Viewer::Viewer(Run& run, const PixelFormat& format, const Encodings& encodings) : Viewer{run} {
  send(SetPixelFormat{format}, SetEncodings{encodings});
}

void learn_facts(Run& run, Visitor& visitor) {
  visitor.log_in();
  const client::Transcript& seen = visitor.transcript();
  const ServerInit& init = *seen.first<ServerInit>();
  run.facts = {seen.first<ServerVersion>()->version,
               {},
               init.size,
               init.format,
               std::string{init.desktop_name.view()}};
  if (const auto* listed = seen.first<SecurityTypes>()) {
    run.facts.security.assign(listed->types.begin(), listed->types.end());
  } else {
    run.facts.security = {seen.first<SecurityDictated>()->type};
  }
}

}  // namespace deskproto::suites
