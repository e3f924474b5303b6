#pragma once

// What the command line hands to each command. A command returns the program's exit status, and
// throws `Failure` when it cannot run.

#include <optional>
#include <string>
#include <vector>

namespace deskproto {

enum class ExitStatus { all_well = 0, at_fault = 1, could_not_run = 2 };

/// How to reach a live server and log in.
struct LoginOptions {
  std::string url;
  std::string protocol = "rfb";
  std::string username;
  std::string password_file;
  std::string rfbauth;
  std::string token;
  std::string token_file;
  std::string origin;
  std::string ca_file;
  std::string fingerprint;
  std::vector<std::string> security;
  bool insecure = false;
  double timeout_seconds = 20;
};

struct ReportOptions {
  bool strict = false;
  std::string baseline;
  std::string write_baseline;
  // For each of these, `-` is standard output, in place of the text.
  std::string json;
  std::string junit;
  std::string html;
};

struct CheckOptions {
  LoginOptions login;
  ReportOptions report;
  std::vector<std::string> only;
  std::string display;  ///< The X display that the server shares.
  bool list = false;
  bool intrusive = false;
};

struct DoOptions {
  LoginOptions login;
  std::vector<std::string> steps;  ///< Their words. With none, they are read from `file`.
  std::string file;                ///< Empty or `-` for standard input.
  int key_delay_ms = 10;
  double still_seconds = 1;
};

struct DumpOptions {
  std::string capture;
  std::string format = "text";
  std::optional<unsigned> connection;
};

struct RenderOptions {
  std::string capture;
  std::string png;
  std::string wav;
  std::optional<unsigned> connection;
};

struct ReplayOptions {
  std::string capture;
  LoginOptions login;
  ReportOptions report;
  std::optional<unsigned> connection;
  bool with_input = false;
};

struct GridOptions {
  std::vector<std::string> reports;  ///< Each is `FILE` or `NAME=FILE`.
  std::string markdown;
  std::string html;
  bool all = false;
};

struct RecordOptions {
  std::string listen;
  std::string to;
  std::string output;
  bool once = false;
};

ExitStatus run_check(const CheckOptions& options);
ExitStatus run_do(const DoOptions& options);
ExitStatus run_dump(const DumpOptions& options);
ExitStatus run_grid(const GridOptions& options);
ExitStatus run_record(const RecordOptions& options);
ExitStatus run_render(const RenderOptions& options);
ExitStatus run_replay(const ReplayOptions& options);

}  // namespace deskproto
