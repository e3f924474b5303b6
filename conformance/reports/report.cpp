#include "conformance/reports/report.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "conformance/reports/formats.hpp"
#include "support/failure.hpp"

namespace deskproto::reports {
namespace {

constexpr std::string_view standard_output = "-";

[[noreturn]] void throw_unwritable(const std::string& path) {
  throw Failure{fmt::format("cannot write '{}': {}; give another file", path,
                            std::generic_category().message(errno))};
}

void write_file(const std::string& path, const std::string& text) {
  std::FILE* file = path == standard_output ? stdout : std::fopen(path.c_str(), "w");
  if (file == nullptr) throw_unwritable(path);
  const bool written = std::fwrite(text.data(), 1, text.size(), file) == text.size();
  if ((file == stdout ? std::fflush(file) : std::fclose(file)) != 0 || !written) {
    throw_unwritable(path);
  }
}

/// Finds a bad path before the run rather than after it, and leaves the file as it was.
void require_writable(const std::string& path) {
  if (path.empty() || path == standard_output || access(path.c_str(), W_OK) == 0) return;
  const int file = errno == ENOENT ? open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0600) : -1;
  if (file < 0) throw_unwritable(path);
  close(file);
  unlink(path.c_str());
}

TextStyle style_for(const ReportOptions& options) {
  return {options.strict, isatty(STDOUT_FILENO) == 1 && std::getenv("NO_COLOR") == nullptr};
}

}  // namespace

std::string_view name_of(Level level) {
  return std::array{"must", "should", "info"}.at(static_cast<std::size_t>(level));
}

std::string_view name_of(Verdict verdict) {
  return std::array{"pass", "fail", "skip", "known", "info"}.at(static_cast<std::size_t>(verdict));
}

bool breaks_the_run(const Result& result, bool strict) {
  return result.verdict == Verdict::fail && (strict || result.rule.level == Level::must);
}

Report::Report(std::string target, ReportOptions options)
    : options_{std::move(options)}, findings_{std::move(target)} {
  if (!options_.baseline.empty()) known_ = read_baseline(options_.baseline);
  require_writable(options_.json);
  require_writable(options_.write_baseline);
}

void Report::begin(std::string_view what) {
  const auto broken = [&](const Result& result) { return breaks_the_run(result, options_.strict); };
  const auto failed = static_cast<std::size_t>(std::ranges::count_if(findings_.results, broken));
  progress_.show(findings_.results.size(), expected_, failed, what);
}

void Report::add(Result result) {
  if (result.verdict == Verdict::fail) {
    if (result.detail.empty()) {
      result.detail = fmt::format("expected {}; seen {}", result.expected, result.seen);
    }
    if (result.rerun.empty()) result.rerun = rerun_;
    if (result.rule.level == Level::info) {
      result.verdict = Verdict::info;
    } else if (known_.contains(result.rule.id)) {
      result.verdict = Verdict::known;
    }
  }
  print(text_line(result, style_for(options_)));
  findings_.results.push_back(std::move(result));
}

void Report::stop(std::string reason) { findings_.stopped = std::move(reason); }

ExitStatus Report::finish() {
  print(text_summary(findings_, known_, style_for(options_)));
  if (!options_.json.empty()) write_file(options_.json, json_report(findings_));
  if (!findings_.stopped.empty()) throw Failure{findings_.stopped};
  if (!options_.write_baseline.empty()) {
    write_file(options_.write_baseline, baseline_text(findings_, known_));
  }
  const auto broken = [&](const Result& result) { return breaks_the_run(result, options_.strict); };
  return std::ranges::any_of(findings_.results, broken) ? ExitStatus::at_fault
                                                        : ExitStatus::all_well;
}

void Report::print(const std::string& text) {
  progress_.erase();
  if (options_.json != standard_output && options_.write_baseline != standard_output) {
    write_file(std::string{standard_output}, text);
  }
}

void list(const std::string& target, const std::vector<Rule>& rules, const ReportOptions& options) {
  if (!options.json.empty()) write_file(options.json, json_list(target, rules));
  if (options.json != standard_output) write_file(std::string{standard_output}, text_list(rules));
}

}  // namespace deskproto::reports
