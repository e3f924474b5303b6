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
  std::string sound_channel;  ///< RDP's: `static`, `dynamic`, or empty for the command's default.
  bool insecure = false;
  double timeout_seconds = 20;
};

struct ReportOptions {
  bool strict = false;
  bool quiet = false;
  std::string baseline;
  std::string write_baseline;
  // For each of these, `-` is standard output, in place of the text.
  std::string json;
  std::string junit;
  std::string html;
};

/// Each pattern is an id or a group, and may hold `*`.
struct SelectionOptions {
  std::vector<std::string> only;
  std::vector<std::string> skip;
  std::vector<std::string> required;
  bool intrusive = false;
};

struct CheckOptions {
  LoginOptions login;
  ReportOptions report;
  SelectionOptions selection;
  std::string run;       ///< The shell command that starts the peer, if we are to start it.
  std::string captures;  ///< The folder for a capture of each failure.
  std::string display;   ///< The X display that the server shares, or that the viewer is on.
  bool list = false;
  // The rest is for `check-viewer`.
  std::string listen;
  std::string tls_certificate;
  std::string tls_key;
  std::string write_streams;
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
  std::vector<std::string> only;  ///< Types of messages.
  bool stats = false;
};

struct RenderOptions {
  std::string capture;
  std::string png;
  std::string wav;
  std::optional<double> at_seconds;
  std::optional<unsigned> connection;
};

struct ReplayOptions {
  std::string capture;
  LoginOptions login;
  ReportOptions report;
  std::optional<unsigned> connection;
  bool with_input = false;
  /// With either of these, the server's side is played to a viewer.
  std::string run;
  std::string listen;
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
  bool hide_encrypted = false;
};

ExitStatus run_check(const CheckOptions& options);
ExitStatus run_check_viewer(const CheckOptions& options);
ExitStatus run_do(const DoOptions& options);
ExitStatus run_dump(const DumpOptions& options);
ExitStatus run_grid(const GridOptions& options);
ExitStatus run_record(const RecordOptions& options);
ExitStatus run_render(const RenderOptions& options);
ExitStatus run_replay(const ReplayOptions& options);

}  // namespace deskproto
