#include "reference_server/metrics.hpp"

#include <fmt/format.h>

#include <initializer_list>

#include "support/log.hpp"

namespace deskproto::server {
namespace {

struct Series {
  std::uint64_t Tally::* value;
  std::string_view more_labels{};
};

std::string heading(std::string_view name, std::string_view help) {
  return fmt::format("# HELP deskproto_{0} {1}\n# TYPE deskproto_{0} {2}\n", name, help,
                     name.ends_with("_total") ? "counter" : "gauge");
}

}  // namespace

std::string metrics_text(std::span<const NamedTally> tallies, const ConnectionLimits& limits) {
  std::string text;
  const auto overall = [&](std::string_view name, std::string_view help, std::uint64_t value) {
    text += heading(name, help) + fmt::format("deskproto_{} {}\n", name, value);
  };
  const auto by_protocol = [&](std::string_view name, std::string_view help,
                               std::initializer_list<Series> all) {
    text += heading(name, help);
    for (const auto& [protocol, tally] : tallies) {
      for (const Series& series : all) {
        text += fmt::format("deskproto_{}{{protocol=\"{}\"{}}} {}\n", name, protocol,
                            series.more_labels, tally->*series.value);
      }
    }
  };

  overall("connections", "Open connections on all listeners.", limits.connections());
  overall("unfinished_logins", "Connections that have not logged in.", limits.unfinished_logins());
  overall("dropped_log_lines_total", "Lines that the log could not take.", log::dropped_lines());
  by_protocol("viewers", "Viewers that have logged in.", {{&Tally::viewers}});
  by_protocol("frames_total", "Frames sent to viewers.", {{&Tally::frames}});
  by_protocol("bytes_total", "Payload of TCP and UDP.",
              {{&Tally::bytes_sent, R"(,direction="sent")"},
               {&Tally::bytes_received, R"(,direction="received")"}});
  by_protocol("drops_total", "What was left out while the connection lived on.",
              {{&Tally::dropped_frames, R"(,kind="frame")"},
               {&Tally::dropped_sound, R"(,kind="sound")"},
               {&Tally::dropped_messages, R"(,kind="message")"}});
  by_protocol("refusals_total", "Connections and requests that were turned away or ended.",
              {{&Tally::refused_full, R"(,reason="full")"},
               {&Tally::refused_unfinished, R"(,reason="unfinished")"},
               {&Tally::refused_login, R"(,reason="login")"},
               {&Tally::refused_site, R"(,reason="site")"},
               {&Tally::refused_malformed, R"(,reason="malformed")"}});
  return text;
}

}  // namespace deskproto::server
