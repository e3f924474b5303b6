#include "conformance/captures/dump.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/fields.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "conformance/captures/reader.hpp"
#include "conformance/captures/statistics.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "proto/http/head.hpp"
#include "proto/wire/inspect.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

constexpr std::string_view name_of(Notice::Kind kind) {
  switch (kind) {
    case Notice::Kind::closed: return "Closed";
    case Notice::Kind::resumed: return "Resumed";
    case Notice::Kind::unreadable: return "Unreadable";
    case Notice::Kind::departure: return "Departure";
    case Notice::Kind::violation: return "Violation";
    case Notice::Kind::malformed: return "Malformed";
    case Notice::Kind::incomplete: return "Incomplete";
  }
  return {};
}

template <class M>
FieldCollector::Payload payload_kind(const M& message) {
  using enum FieldCollector::Payload;
  if constexpr (std::is_same_v<M, rfb::ClipboardData>) {
    return message.format == rfb::clipboard::text ? utf8 : binary;
  } else {
    return std::is_same_v<M, rfb::ClientCutText> || std::is_same_v<M, rfb::ServerCutText> ? latin1
                                                                                          : binary;
  }
}

class Dumper final : public Listener {
 public:
  Dumper(const DumpOptions& options, std::FILE* output) : options_{options}, output_{output} {}

  std::string fault() const {
    return faults_ <= 1 ? first_fault_ : fmt::format("{} (and {} more)", first_fault_, faults_ - 1);
  }

  void finish() {
    for (const auto& [number, totals] : totals_) {
      if (options_.format != "text") {
        print_record({totals.connection, totals.time, Side::server, totals.protocol}, "Statistics",
                     totals.statistics.to_json());
        continue;
      }
      print_line(fmt::format("#{} {}, from {} to {}\n{}", number, totals.protocol,
                             totals.connection.client.to_string(),
                             totals.connection.server.to_string(), totals.statistics.to_text()));
    }
    // The type may have been misspelt.
    if (!types_.empty() &&
        std::ranges::none_of(types_, [&](auto& type) { return is_chosen(type); })) {
      fmt::print(stderr, "deskproto: no message has such a type; the capture has {}\n",
                 fmt::join(types_, ", "));
    }
    if (std::fflush(output_) != 0) cannot_write();
  }

 private:
  struct Totals {
    Connection connection;
    std::string_view protocol;
    Time time{};
    Statistics statistics;
  };

  void on_connection(const Origin& origin) override {
    fields_["client"] = origin.connection.client.to_string();
    fields_["server"] = origin.connection.server.to_string();
    print(origin, "Connection");
  }

  void on_websocket(const Origin& origin, const proto::websocket::Event& event) override {
    FieldCollector collector{fields_};
    const auto collect = [&](const auto& message) {
      proto::wire::inspect(message, collector);
      return message.name;
    };
    const std::string_view type = std::visit(collect, event);
    hide_http_secrets(fields_);
    print(origin, type);
  }

  void on_rfb(const Origin& origin, const rfb::Event& event, rfb::Observer& observer) override {
    if (options_.stats && wanted(origin)) {
      totals_[origin.connection.number].statistics.add(origin, event, observer);
    }
    show_event(origin, event);
  }

  void on_salvaged(const Origin& origin, const rfb::Event& event, bool /*drawn*/) override {
    show_event(origin, event);
  }

  void on_selkies(const Origin& origin, const SelkiesMessage& message, bool /*is_first*/) override {
    print(origin, collect_fields(message, fields_));
  }

  void on_rdp(const Origin& origin, const RdpMessage& message, bool /*starts_session*/) override {
    print(origin, collect_fields(message, fields_));
  }

  void on_notice(const Origin& origin, const Notice& notice) override {
    if (!notice.text.empty()) fields_["detail"] = notice.text;
    print(origin, name_of(notice.kind));
    if (notice.kind != Notice::Kind::violation && notice.kind != Notice::Kind::departure)
      payloads_.erase(stream_of(origin));
    if (!wanted(origin) || !notice.is_fault() || faults_++ > 0) return;
    first_fault_ = fmt::format("connection {}, at {:.3f} s: {}", origin.connection.number,
                               origin.time.count(), notice.text);
  }

  void show_event(const Origin& origin, const rfb::Event& event) {
    std::visit([&](const auto& message) { show(origin, message); }, event);
  }

  /// A message that comes in pieces is shown once, with its last.
  template <class M>
  void show(const Origin& origin, const M& message) {
    std::string start;
    if constexpr (requires { message.payload; }) {
      if (!gather(origin, message.payload, start)) return;
    }
    FieldCollector collector{fields_, proto::as_bytes(start), payload_kind(message)};
    proto::wire::inspect(message, collector);
    print(origin, M::name);
  }

  bool gather(const Origin& origin, const proto::Piece& piece, std::string& start) {
    std::string& held = payloads_[stream_of(origin)];
    if (piece.first()) held.clear();
    held += proto::as_text(proto::up_to(piece.data, shown_text_bytes - held.size()));
    if (!piece.last()) return false;
    start = std::move(held);
    payloads_.erase(stream_of(origin));
    return true;
  }

  void print(const Origin& origin, std::string_view type) {
    Json fields = std::exchange(fields_, Json::object());
    if (!wanted(origin)) return;
    if (options_.stats) {
      Totals& totals = totals_[origin.connection.number];
      totals.connection = origin.connection;
      totals.protocol = origin.protocol;
      totals.time = origin.time;
      if (type != "Connection") totals.statistics.count(origin, type);
      return;
    }
    if (!types_.contains(type)) types_.emplace(type);
    if (!is_chosen(type)) return;
    if (options_.format != "text") return print_record(origin, type, std::move(fields));
    print_line(fmt::format("{:11.6f} #{} {} {}{}\n", origin.time.count(), origin.connection.number,
                           proto::name_of(origin.from), type, fields_as_text(fields)));
  }

  void print_record(const Origin& origin, std::string_view type, Json fields) {
    Json record;
    record["time"] = std::round(origin.time.count() * 1e6) / 1e6;
    record["connection"] = origin.connection.number;
    record["from"] = proto::name_of(origin.from);
    record["protocol"] = origin.protocol;
    record["type"] = type;
    record["fields"] = std::move(fields);
    // In ASCII, so that a peer's text cannot steer a terminal.
    print_line(record.dump(-1, ' ', true, Json::error_handler_t::replace) + '\n');
  }

  void print_line(const std::string& line) {
    if (std::fwrite(line.data(), line.size(), 1, output_) != 1) cannot_write();
  }

  bool is_chosen(std::string_view type) const {
    return options_.only.empty() || std::ranges::any_of(options_.only, [&](const auto& name) {
             return proto::http::equal_ignoring_case(name, type);
           });
  }

  [[noreturn]] static void cannot_write() {
    throw Failure{
        fmt::format("cannot write the dump: {}; send it somewhere else", std::strerror(errno))};
  }

  bool wanted(const Origin& origin) const {
    return options_.connection.value_or(origin.connection.number) == origin.connection.number;
  }
  static std::pair<unsigned, Side> stream_of(const Origin& origin) {
    return {origin.connection.number, origin.from};
  }

  const DumpOptions& options_;
  std::FILE* output_;
  Json fields_ = Json::object();  ///< Of the next line.
  std::map<std::pair<unsigned, Side>, std::string> payloads_;
  std::map<unsigned, Totals> totals_;
  std::set<std::string, std::less<>> types_;
  std::size_t faults_ = 0;
  std::string first_fault_;
};

}  // namespace

std::string dump(CaptureFile& file, const DumpOptions& options, std::FILE* output) {
  Dumper dumper{options, output};
  const Summary summary = read_capture(file, dumper);
  dumper.finish();
  if (!summary.fault.empty()) return summary.fault;
  require_connection(file, summary, options.connection);
  return dumper.fault();
}

}  // namespace deskproto::captures

deskproto::ExitStatus deskproto::run_dump(const DumpOptions& options) {
  auto file = captures::CaptureFile::open(options.capture);
  return captures::conclude(captures::dump(file, options, stdout));
}
