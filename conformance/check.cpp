// The commands `check` and `check-viewer`: each joins a protocol's cases to the engine and the
// reports.

#include <filesystem>
#include <map>

#include "conformance/captures/tcp_trace.hpp"
#include "conformance/engine/runner.hpp"
#include "conformance/protocols/rfb/streams/streams.hpp"
#include "conformance/protocols/server_run.hpp"
#include "conformance/protocols/suites.hpp"
#include "conformance/reports/rerun.hpp"
#include "support/output_file.hpp"

namespace deskproto {
namespace {

Suite server_suite(const LoginOptions& login) {
  static const std::map<std::string, Suite (*)()> suites{
      {"rfb", rfb::server_cases::suite},
      {"rdpsnd", rdp::server_cases::suite},
      {"selkies", selkies::server_cases::document_suite},
      {"selkies-upstream", selkies::server_cases::upstream_suite},
      {"selkies-webrtc", vnrit::server_cases::selkies_suite},
      {"vnrit", vnrit::server_cases::vnrit_suite}};
  require_known_protocol(login.protocol);
  const bool signals =
      login.protocol == "selkies" && login.url.substr(0, login.url.find('?')).ends_with("/webrtc");
  return suites.at(signals ? "selkies-webrtc" : login.protocol)();
}

/// Its addresses are made up, since the connections are written as they were before encryption.
std::string write_capture(const std::string& folder, const std::string& id,
                          const engine::Transcripts& transcripts) {
  constexpr std::uint16_t first_client_port = 50000;
  constexpr std::uint16_t server_port = 5900;
  const std::string path = std::filesystem::path{folder} / (id + ".pcapng");
  captures::PcapngWriter file{path};
  unsigned number = 0;
  for (const auto& transcript : transcripts) {
    if (transcript->entries().empty()) continue;
    const captures::Address server{.host = {127, 0, 0, 1}, .port = server_port};
    captures::Address client = server;
    client.port = static_cast<std::uint16_t>(first_client_port + ++number);
    file.set_time(transcript->entries().front().time);
    captures::TcpTrace trace{file, client, server, number};
    for (const auto& [time, from, bytes] : transcript->entries()) {
      file.set_time(time);
      trace.data(from, bytes);
    }
    trace.finish(proto::Side::client);
    trace.finish(proto::Side::server);
  }
  return path;
}

/// The least selection that gives the same verdict.
SelectionOptions selection_for(const reports::Result& result, const engine::Case& each,
                               const SelectionOptions& whole) {
  if (each.role == engine::Case::Role::survival) return whole;
  SelectionOptions selection{.only = {each.rule.id},
                             .intrusive = each.rule.intrusive && whole.intrusive};
  if (result.required) selection.required = selection.only;
  return selection;
}

/// `rerun` gives the command that repeats a selection.
ExitStatus run_suite(const engine::Cases& cases, const engine::Selection& selection,
                     engine::Run& run, const CheckOptions& options,
                     const std::function<std::string(const SelectionOptions&)>& rerun) {
  reports::Report report{run.address(), options.report};
  run.keeps_transcripts = !options.captures.empty();
  if (std::error_code error; run.keeps_transcripts) {
    std::filesystem::create_directories(options.captures, error);
    if (error) throw_unwritable(options.captures, error.value());
  }
  return run_cases(cases, selection, run, report,
                   [&](reports::Result& result, const engine::Case& each, const auto& transcripts) {
                     result.rerun = rerun(selection_for(result, each, options.selection));
                     if (!run.keeps_transcripts || transcripts.empty()) return;
                     result.capture = write_capture(options.captures, each.rule.id, transcripts);
                   });
}

ExitStatus list(const engine::Cases& cases, const engine::Selection& selection,
                const std::string& address, const ReportOptions& options) {
  std::vector<reports::Rule> rules;
  for (const engine::Case& each : cases) {
    if (selection.includes(each) && !selection.leaves_out(each)) rules.push_back(each.rule);
  }
  reports::list(address, rules, options);
  return ExitStatus::all_well;
}

}  // namespace

ExitStatus run_check(const CheckOptions& options) {
  const LoginOptions& login = options.login;
  const Suite suite = server_suite(login);
  const engine::Cases cases = in_running_order(suite.cases);
  const engine::Selection selection{options.selection, cases};
  if (options.list) {
    const bool has_address = !login.url.empty() && options.run.empty();
    return list(cases, selection, has_address ? Target{login}.url() : "", options.report);
  }
  if (login.url.empty() && options.run.empty()) {
    throw Failure{"check needs a server; give a URL such as vnc://127.0.0.1:5900, --run or --list"};
  }
  if (!options.display.empty() && login.protocol != "rfb") {
    throw Failure{"--display is for RFB servers; leave it out"};
  }
  const std::unique_ptr<engine::Run> run = suite.make_run(options);
  const Target& target = static_cast<ServerRun&>(*run).target;
  const std::string address =
      options.run.empty() ? run->address() : login.url.substr(0, login.url.find('?'));
  CheckOptions shown = options;
  shown.run = target.without_secrets(options.run);
  return run_suite(cases, selection, *run, options, [&](const SelectionOptions& chosen) {
    return reports::check_command(shown, "deskproto check" + reports::login_words(address, login),
                                  chosen);
  });
}

ExitStatus run_check_viewer(const CheckOptions& options) {
  const LoginOptions& login = options.login;
  if (!options.write_streams.empty()) {
    rfb::streams::write_files(options.write_streams);
    return ExitStatus::all_well;
  }
  const Suite suite =
      login.protocol == "rfb" ? rfb::viewer_cases::suite() : rdp::viewer_cases::suite();
  const engine::Cases cases = in_running_order(suite.cases);
  const engine::Selection selection{options.selection, cases};
  if (options.list) return list(cases, selection, "", options.report);
  const std::unique_ptr<engine::Run> run = suite.make_run(options);
  CheckOptions shown = options;
  if (!options.run.empty()) shown.run = run->address();
  return run_suite(cases, selection, *run, options, [&](const SelectionOptions& chosen) {
    return reports::check_command(shown, "deskproto check-viewer" + reports::login_words("", login),
                                  chosen);
  });
}

}  // namespace deskproto
