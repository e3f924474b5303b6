#include "conformance/replay/scorecard.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "conformance/reports/pictures.hpp"

namespace deskproto::replay {
namespace {

using reports::Level;
using reports::Verdict;

struct Wording {
  std::string_view id;
  std::string_view section;
  std::string_view text;
};

/// In the order of `RuleId`.
constexpr auto duties = std::to_array<Wording>({
    {"handshake", "rfbproto, Handshaking Messages", "The handshake leads to ServerInit."},
    {"stays-open", "rfbproto, Client to Server Messages",
     "The server takes a viewer's valid messages and keeps the connection."},
    {"decodes", "rfbproto, Server to Client Messages",
     "Every message is well formed, and every rectangle decodes within the screen."},
    {"negotiated", "rfbproto, SetEncodings",
     "The server uses only Raw and the encodings and extensions that the client listed."},
    {"updates", "rfbproto, FramebufferUpdateRequest",
     "A request that is not incremental is answered with the whole of its area."},
    {"picture", "rfbproto, Encodings", "A lossless encoding decodes to the same pixels as Raw."},
    {"fence", "rfbproto, ClientFence",
     "A fence request is answered with its data, and with no flag that it did not have."},
    {"continuous-updates", "rfbproto, EnableContinuousUpdates",
     "Turning continuous updates off is answered with EndOfContinuousUpdates."},
    {"resize", "rfbproto, SetDesktopSize",
     "SetDesktopSize is answered with an ExtendedDesktopSize rectangle for this client."},
    {"sound", "rfbproto, QEMU Audio; Replit audio",
     "Requests for an encoder are answered, and the sound decodes."},
});

struct Excuse {
  std::string_view id;
  std::string_view reason;
  std::string_view text;
};

/// In the order of `Omission`.
constexpr auto excuses = std::to_array<Excuse>({
    {"input", "give --with-input to send them",
     "Keys, pointer, clipboard and resizes are sent only when asked for."},
    {"unannounced", "the server did not announce or accept the extension",
     "A client uses an extension only after the server has announced it."},
    {"encodings", "this tool could not decode them",
     "Only encodings that can be judged are asked for."},
    {"power", "they would shut the machine down or restart it", "xvp requests are never sent."},
});

std::string as_hex(proto::Bytes bytes) { return fmt::format("{:02x}", fmt::join(bytes, " ")); }

}  // namespace

void Tally::add(std::string_view name) {
  auto count = counts_.find(name);
  if (count == counts_.end()) count = counts_.emplace(name, 0).first;
  ++count->second;
}

std::string Tally::to_string() const {
  std::string text;
  for (const auto& [name, count] : counts_) {
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, name);
  }
  return text;
}

Scorecard::Scorecard() {
  for (const Wording& rule_id : duties) {
    entries_.emplace_back().result = {
        .rule = {fmt::format("replay.{}", rule_id.id), Level::must, std::string{rule_id.section},
                 std::string{rule_id.text}},
        .verdict = Verdict::skip};
  }
}

void Scorecard::kept(RuleId rule_id, std::string_view what) {
  entry(rule_id).occasions.add(what);
  Verdict& verdict = entry(rule_id).result.verdict;
  if (verdict == Verdict::skip) verdict = Verdict::pass;
}

void Scorecard::broke(RuleId rule_id, const client::Fault& fault,
                      const client::Connection& connection) {
  reports::Result& result = entry(rule_id).result;
  if (result.verdict == Verdict::fail) return;
  result = {.rule = result.rule,
            .verdict = Verdict::fail,
            .expected = fault.expected,
            .seen = fault.seen,
            .last_sent = as_hex(connection.last_sent()),
            .last_received = as_hex(connection.last_received()),
            .pictures = reports::pictures_of(fault)};
}

void Scorecard::describe(RuleId rule_id, std::string detail) {
  reports::Result& result = entry(rule_id).result;
  if (result.verdict != Verdict::fail) result.detail = std::move(detail);
}

void Scorecard::omit(Omission why, std::string_view what) { omissions_[why].add(what); }

void Scorecard::add_to(reports::Report& report) const {
  const char* untested = halted_ ? "the replay stopped first" : "the session did not call for it";
  for (auto [result, occasions] : entries_) {
    if (result.verdict != Verdict::fail && result.detail.empty()) {
      result.detail = occasions.empty() ? untested : occasions.to_string();
    }
    report.add(std::move(result));
  }
  for (const auto& [why, tally] : omissions_) {
    const Excuse& excuse = excuses[static_cast<std::size_t>(why)];
    report.add({.rule = {fmt::format("replay.left-out.{}", excuse.id), Level::info,
                         "deskproto replay", std::string{excuse.text}},
                .verdict = Verdict::skip,
                .detail = fmt::format("{}: {}", tally.to_string(), excuse.reason)});
  }
}

}  // namespace deskproto::replay
