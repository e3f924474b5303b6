#include "conformance/protocols/viewer_run.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "conformance/protocols/target.hpp"
#include "conformance/reports/standing.hpp"

namespace deskproto {
namespace {

Endpoint where_to_listen(const CheckOptions& options) {
  if (options.run.empty() && options.listen.empty()) {
    throw Failure{"give --run 'COMMAND {port}' to start the viewer, or --listen ADDR:PORT"};
  }
  if (!options.listen.empty()) return Endpoint::parse_local(options.listen);
  if (options.run.find("{port}") == std::string::npos) {
    throw Failure{"--run has no {port}; put it where the viewer takes the server's port"};
  }
  return {"127.0.0.1", 0};
}

}  // namespace

ViewerRun::ViewerRun(CheckOptions given)
    : Run{engine::timeout_of(given.login.timeout_seconds)},
      options{std::move(given)},
      password{password_in(options.login)},
      listener_{loop, where_to_listen(options), options.login.protocol == "rfb"} {}

std::string ViewerRun::address() const {
  return starts_viewers() ? without_secret(options.run, password.value_or(""))
                          : "the viewer at " + listener_.endpoint().to_string();
}

std::string ViewerRun::output() {
  return program_ ? without_secret(program_->output(), password.value_or("")) : "";
}

void ViewerRun::reuse(const engine::Peer& connection) {
  // A case may ask again for the connection that it has just made.
  if (std::ranges::count(traffic.transcripts, connection.transcript()) > 0) return;
  cite(connection.transcript());
  is_reused_ = true;
}

void ViewerRun::on_fault(Fault& fault) {
  spoil();
  if (is_reused_) {
    ++upsets;
    late_faults.push_back(fault);
  } else if (!late_faults.empty() && late_faults.back().expected == fault.expected) {
    late_faults.pop_back();
  }
  if (!program_) return;
  // It says why it leaves, and leaves, a moment after it has closed the connection.
  loop.run_until([] { return false; }, Clock::now() + grace() / 20);
  if (program_->crashed() && fault.seen != program_->fate()) fault.seen += "; " + program_->fate();
  fault.output = output();
}

void ViewerRun::instruct(const std::string& sentence) const {
  if (starts_viewers()) return;
  fmt::print(stderr, "{}{}\n", isatty(STDERR_FILENO) == 1 ? "\r\x1b[K" : "", sentence);
}

std::unique_ptr<Stream> ViewerRun::next_viewer() {
  const std::string where = listener_.endpoint().to_string();
  spoil();
  is_reused_ = false;
  if (starts_viewers()) {
    program_.reset();
    listener_.drop_waiting();
    program_.emplace(engine::with_port(options.run, listener_.endpoint().port),
                     options.display.empty() ? std::vector<std::string>{}
                                             : std::vector{"DISPLAY=" + options.display});
  }
  instruct(connections_++ == 0
               ? fmt::format("Connect the viewer to {}, and then leave it alone.", where)
               : fmt::format("Close the viewer, and connect it to {} again. It may show an error, "
                             "or ask for a password or for trust: answer it.",
                             where));

  const Clock::duration patience = starts_viewers() ? timeout : 15 * timeout;
  Clock::time_point deadline = Clock::now() + patience;
  std::unique_ptr<Stream> stream = listener_.accept([&] {
    // A command may hand the address to a program that is running already.
    if (program_ && !program_->fate().empty())
      deadline = std::min(deadline, Clock::now() + grace());
    return Clock::now() > deadline;
  });
  if (stream) return stream;

  const double seconds = std::chrono::duration<double>{patience}.count();
  if (!program_)
    throw Abandoned{fmt::format("no viewer connected to {} within {} s", where, seconds)};
  const std::string fate = program_->fate();
  const std::vector<std::string> lines = reports::last_lines(output());
  throw Abandoned{fmt::format("the viewer of --run did not connect{}{}",
                              fate.empty() ? fmt::format(" within {} s", seconds) : ": " + fate,
                              lines.empty() ? "" : "; its last line was: " + lines.back())};
}

void ViewerRun::require_clean_end(engine::Peer& connection) {
  connection.hang_up();
  connection.wait([] { return false; }, patience_for_prompt());
  if (!program_) return;
  // One that stays, to show an error, has had this long to crash.
  const Clock::time_point deadline = Clock::now() + grace() / 4;
  while (program_->fate().empty() && Clock::now() < deadline) pause(std::chrono::milliseconds{5});
  require(!program_->crashed(), "an end without a crash", program_->fate());
}

void add_late_faults_case(engine::Cases& cases, const std::string& prefix) {
  engine::Section<ViewerRun>{cases, prefix, "deskproto check-viewer"}.info(
      "long-session", "Whether a fault showed after other cases, and not on a new connection.",
      [](ViewerRun& run) {
        run.note(run.late_faults.empty()
                     ? "none did"
                     : fmt::format("{} did; the first: {}", run.late_faults.size(),
                                   run.late_faults.front().what()));
      });
}

}  // namespace deskproto
