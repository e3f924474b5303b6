#include "conformance/reports/report.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <ctime>
#include <utility>

#include "conformance/reports/files.hpp"
#include "conformance/reports/formats.hpp"
#include "conformance/reports/standing.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

TextStyle style_for(const ReportOptions& options) {
  return {options.strict, isatty(STDOUT_FILENO) == 1 && std::getenv("NO_COLOR") == nullptr,
          options.quiet};
}

std::string now_in_words() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&now, &parts))};
}

}  // namespace

Report::Report(std::string target, ReportOptions options)
    : options_{std::move(options)}, findings_{.target = std::move(target), .date = now_in_words()} {
  if (!options_.baseline.empty()) known_ = read_baseline(options_.baseline);
  require_writable({options_.json, options_.junit, options_.html, options_.write_baseline});
}

void Report::begin(std::string_view what) {
  const std::size_t failed = Counts{findings_.results, options_.strict}[Standing::fail];
  progress_.show(begun_++, expected_, failed, what);
}

void Report::add(Result result) {
  const auto now = std::chrono::steady_clock::now();
  const std::chrono::duration<double> elapsed = now - std::exchange(last_added_, now);
  if (result.seconds == 0) result.seconds = elapsed.count();
  if (result.rule.level == Level::info && !result.required && result.verdict != Verdict::skip) {
    result = {result.rule, Verdict::info, result.seen.empty() ? result.detail : result.seen};
  }
  if (result.verdict == Verdict::fail) {
    if (result.detail.empty()) {
      result.detail = fmt::format("expected {}; seen {}", result.expected, result.seen);
    }
    if (result.rerun.empty()) result.rerun = rerun_;
    if (known_.contains(result.rule.id) && !result.required) result.verdict = Verdict::known;
  }
  if (!options_.quiet) print(text_line(result, style_for(options_)));
  findings_.results.push_back(std::move(result));
}

void Report::stop(std::string reason, ExitStatus status) {
  findings_.stopped = std::move(reason);
  status_if_stopped_ = status;
}

void Report::conclude(std::vector<Gap> gaps, std::string output) {
  findings_.gaps = std::move(gaps);
  findings_.output = std::move(output);
}

ExitStatus Report::finish() {
  print(text_summary(findings_, known_, style_for(options_)));
  if (!options_.json.empty()) write_file(options_.json, json_report(findings_));
  if (!options_.junit.empty()) write_file(options_.junit, junit_report(findings_, options_.strict));
  if (!options_.html.empty()) write_file(options_.html, html_report(findings_, options_.strict));
  if (!findings_.stopped.empty()) {
    const std::string why =
        findings_.stopped + (options_.write_baseline.empty() ? "" : "; no baseline was written");
    if (status_if_stopped_ == ExitStatus::could_not_run) throw Failure{why};
    if (!options_.write_baseline.empty()) fmt::print(stderr, "deskproto: {}\n", printable(why));
    return status_if_stopped_;
  }
  if (!options_.write_baseline.empty()) {
    write_file(options_.write_baseline, baseline_text(findings_, known_));
  }
  const bool failed = Counts{findings_.results, options_.strict}[Standing::fail] > 0;
  return failed ? ExitStatus::at_fault : ExitStatus::all_well;
}

void Report::print(const std::string& text) {
  progress_.erase();
  for (const auto* path :
       {&options_.json, &options_.junit, &options_.html, &options_.write_baseline}) {
    if (*path == standard_output) return;
  }
  write_file(std::string{standard_output}, text);
}

void list(const std::string& target, const std::vector<Rule>& rules, const ReportOptions& options) {
  if (!options.junit.empty() || !options.html.empty()) {
    throw Failure{"--list has no verdicts for --junit or --html; use --json"};
  }
  if (!options.json.empty()) write_file(options.json, json_list(target, rules));
  if (options.json != standard_output) write_file(std::string{standard_output}, text_list(rules));
}

}  // namespace deskproto::reports
