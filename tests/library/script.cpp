#include "tests/library/script.hpp"

#include <stdexcept>

namespace deskproto::testing {

using namespace proto;
using namespace proto::rfb;

namespace {

template <class... Types>
bool is(const Event& event) {
  return (std::holds_alternative<Types>(event) || ...);
}

/// The handshake's messages come first in `Event`.
bool is_handshake(const Event& event) {
  return event.index() <= Event{TightCapabilities{}}.index();
}

bool is_in_update(const Event& event) {
  return is<FramebufferUpdate>(event) || (event.index() >= Event{Rectangle{}}.index() &&
                                          event.index() <= Event{UpdateEnd{}}.index());
}

bool is_own(const Step& step, Role role) {
  return role == (step.from == Side::client ? Role::client : Role::server);
}

bool is_seen(const Step& step, const Playing& how) {
  const Event& event = step.event;
  if (is<StartTls>(event)) return how.role != Role::observer;
  if (is<Unreadable>(event)) return how.role == Role::observer;
  if (is<LoginAttempt>(event)) return how.role == Role::server;
  if (is<VncResponse, PlainLogin>(event)) return how.role == Role::observer;
  if (is_own(step, how.role)) return false;
  if (is<ClipboardData, ClipboardSkipped>(event)) return how.codecs;
  return !how.codecs || !is<ClipboardProvide<Side::client>, ClipboardProvide<Side::server>>(event);
}

/// Gathers one side's bytes, so that messages run together, and hands them over cut as asked.
class Feeder {
 public:
  explicit Feeder(std::size_t cut) : cut_{cut} {}

  void add(const Step& step) { waiting_ += step.hex + " "; }

  template <class Feed>
  void release(Feed feed) {
    const Buffer bytes = from_hex(waiting_);
    waiting_.clear();
    Buffer piece;
    for (const std::uint8_t byte : bytes) {
      piece.push_back(byte);
      if (++fed_ == cut_ || cut_ == Playing::everywhere) feed(std::exchange(piece, {}));
    }
    feed(piece);
  }

 private:
  std::size_t cut_;
  std::size_t fed_ = 0;
  std::string waiting_;
};

template <Side Self, class End>
void say(End& end, const Step& step) {
  if (step.automatic || is_handshake(step.event)) return;
  std::visit(
      [&]<class M>(const M& message) {
        if constexpr (SentBy<M, Self>) {
          if (const Result<void> sent = end->send(message); !sent) {
            throw std::runtime_error{"could not send: " + show(sent.error())};
          }
        }
      },
      step.event);
  end.flush();
  if constexpr (Self == Side::server) {
    if (!is<FramebufferUpdate>(step.event)) return;
    // What the script's update announces must be in force, but its bytes are not ours to match.
    const std::size_t size = end.output.size();
    static_cast<void>(end.announce());
    end.output.resize(size);
  }
}

template <Side Self, class End>
Lines play_end(End end, const Script& script, const Playing& how) {
  Feeder feeder{how.cut};
  const auto catch_up = [&] { feeder.release([&](Bytes bytes) { end.feed(bytes); }); };
  for (const Step& step : script.steps) {
    if (is<StartTls>(step.event)) {
      catch_up();
      end.pass_tls();
    } else if (step.from == Self) {
      catch_up();
      say<Self>(end, step);
    } else {
      feeder.add(step);
    }
  }
  catch_up();
  Lines lines = end.events();
  lines.push_back("output " + to_hex(end.output));
  lines.push_back("error " + show(end->finish().error()));
  return lines;
}

Lines observe(Watcher watcher, const Script& script, const Playing& how) {
  Feeder feeder{how.cut};
  Side speaker = Side::server;
  const auto catch_up = [&] { feeder.release([&](Bytes bytes) { watcher.feed(speaker, bytes); }); };
  Lines lines;
  const auto collect = [&] {
    catch_up();
    for (const Side side : {Side::client, Side::server}) {
      for (std::string& line : std::exchange(watcher.from(side), {})) lines.push_back(line);
    }
  };
  for (const Step& step : script.steps) {
    if (step.from != speaker) collect();
    speaker = step.from;
    feeder.add(step);
  }
  collect();
  lines.push_back("error " + show(watcher->finish(Side::client).error()) +
                  show(watcher->finish(Side::server).error()));
  return lines;
}

}  // namespace

Lines play(const Script& script, const Playing& how) {
  std::optional<Canvas> canvas;
  Canvas* const codecs = how.codecs ? &canvas.emplace() : nullptr;
  switch (how.role) {
    case Role::client: return play_end<Side::client>(Viewer{*script.client, codecs}, script, how);
    case Role::server: return play_end<Side::server>(Host{*script.server, codecs}, script, how);
    default: return observe(Watcher{codecs}, script, how);
  }
}

Lines expected_of(const Script& script, const Playing& how) {
  Lines lines;
  std::string output;
  for (Step step : script.steps) {
    if (is_own(step, how.role) && !is_in_update(step.event)) output += step.ours + " ";
    if (!is_seen(step, how)) continue;
    if (!how.codecs && is<CursorImage>(step.event)) std::get<CursorImage>(step.event).pixels = {};
    lines.push_back(show(step.event));
    if (is<Unreadable>(step.event)) break;
  }
  const bool takes_part = how.role != Role::observer;
  if (takes_part) lines.push_back("output " + to_hex(from_hex(output)));
  lines.emplace_back(takes_part && script.refused ? "error refused, login" : "error ");
  return lines;
}

std::optional<std::string> written(const Event& event) {
  return std::visit(
      []<class M>(const M& message) -> std::optional<std::string> {
        if constexpr (wire::Message<M>) {
          std::array<std::uint8_t, 1024> buffer{};
          const auto bytes = wire::serialise(message, buffer);
          return bytes ? to_hex(*bytes) : show(bytes.error());
        }
        return std::nullopt;
      },
      event);
}

}  // namespace deskproto::testing
