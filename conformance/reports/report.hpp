#pragma once

#include <chrono>
#include <set>
#include <string>
#include <utility>

#include "conformance/commands.hpp"
#include "conformance/reports/progress.hpp"
#include "conformance/reports/result.hpp"

namespace deskproto::reports {

/// Gathers a run's results, prints each as it comes, and writes the files that were asked for.
class Report {
 public:
  /// Throws `Failure` if the baseline cannot be read, or a file could not be written later.
  Report(std::string target, ReportOptions options);

  /// How many results there will be, for the line of progress on a terminal.
  void expect(std::size_t results) { expected_ = results; }
  /// Shows on a terminal what is being tried, until the next result.
  void begin(std::string_view what);
  /// Call it before printing anything other than through this report.
  void end_progress() { progress_.erase(); }
  /// The command for failures that come without one of their own.
  void rerun_with(std::string command) { rerun_ = std::move(command); }

  /// Turns a failure that the baseline lists into `known`.
  void add(Result result);
  /// Records that the run could not be completed, in one line with the cause and the cure. It then
  /// ends with `status`, whatever the baseline.
  void stop(std::string reason, ExitStatus status);
  /// See `Findings`.
  void conclude(std::vector<Gap> gaps, std::string output);
  /// Prints the failures and the counts, and writes the files. Throws `Failure` if one cannot be
  /// written, and with the reason for a stop that is not the peer's fault.
  ExitStatus finish();

 private:
  void print(const std::string& text);

  ReportOptions options_;
  std::set<std::string> known_;
  Findings findings_;
  ExitStatus status_if_stopped_ = ExitStatus::could_not_run;
  std::string rerun_;
  std::size_t expected_ = 0;
  std::size_t begun_ = 0;
  std::chrono::steady_clock::time_point last_added_ = std::chrono::steady_clock::now();
  Progress progress_;
};

/// Lists rules without verdicts. Throws `Failure`.
void list(const std::string& target, const std::vector<Rule>& rules, const ReportOptions& options);

}  // namespace deskproto::reports
