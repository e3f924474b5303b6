#include "conformance/commands.hpp"
#include "conformance/protocols/target.hpp"
#include "proto/version.hpp"
#include "support/command_line.hpp"
#include "support/program.hpp"

namespace deskproto {
namespace {

void add_login_options(CLI::App& command, LoginOptions& login) {
  const auto add = [&](const char* name, auto& value, const char* type, const char* help) {
    return command.add_option(name, value, help)->type_name(type)->group("Login");
  };
  add("--protocol", login.protocol, "NAME",
      "What the server speaks: rfb, selkies, selkies-upstream, selkies-webrtc or vnrit");
  auto* text = add("--password-file", login.password_file, "FILE", "The password, as text");
  add("--rfbauth", login.rfbauth, "FILE", "The password, as vncpasswd stores it")->excludes(text);
  add("--username", login.username, "NAME", "For RDP, and the RFB logins that take a name");
  auto* token = add("--token", login.token, "TOKEN", "Sent to a WebSocket as a Bearer header");
  add("--token-file", login.token_file, "FILE", "The same, from a file")->excludes(token);
  add("--origin", login.origin, "ORIGIN", "Sent to a WebSocket as the Origin header");
  auto* authority = add("--ca-file", login.ca_file, "FILE", "Trust these PEM certificates for TLS");
  auto* pin =
      add("--fingerprint", login.fingerprint, "SHA256", "Trust only this certificate or RSA key")
          ->excludes(authority);
  command
      .add_flag("--insecure", login.insecure,
                "Trust any certificate or RSA key, or RDP without TLS")
      ->group("Login")
      ->excludes(authority, pin);
  add("--security", login.security, "TYPE,...",
      "The RFB types to log in with, such as TLSVnc or RA2")
      ->allow_extra_args(false)
      ->delimiter(',');
  add("--timeout", login.timeout_seconds, "SECONDS", "How long an answer may take (20)");
}

void add_sound_channel(CLI::App& command, LoginOptions& login, const char* help) {
  command.add_option("--sound-channel", login.sound_channel, help)
      ->type_name("KIND")
      ->check(CLI::IsMember({"static", "dynamic"}).description(""));
}

constexpr const char* server_channel_help =
    "For RDP: take only the static or the dynamic channel (the server chooses)";

void add_report_options(CLI::App& command, ReportOptions& report) {
  const auto add = [&](const char* name, std::string& file, const char* help) {
    command.add_option(name, file, help)->type_name("FILE")->group("Report");
  };
  command.add_flag("--strict", report.strict, "A broken SHOULD rule fails the run too")
      ->group("Report");
  command.add_flag("--quiet", report.quiet, "Print only what needs attention")->group("Report");
  add("--baseline", report.baseline, "Known failures, which do not fail the run");
  add("--write-baseline", report.write_baseline, "Write this run's failures as a baseline");
  add("--json", report.json, "Write the report as JSON; - is standard output");
  add("--junit", report.junit, "Write the report as JUnit XML");
  add("--html", report.html, "Write the report as one page, with pictures of wrong pixels");
}

CLI::Option* add_url(CLI::App& command, LoginOptions& login) {
  return command
      .add_option("URL", login.url,
                  "vnc://HOST:PORT, HOST:DISPLAY, HOST::PORT, unix:PATH, ws://..., wss://... or "
                  "rdp://HOST:PORT")
      ->type_name("");
}

void add_capture(CLI::App& command, std::string& capture) {
  command
      .add_option("CAPTURE", capture, "A pcap or pcapng file, perhaps gzipped; - is standard input")
      ->type_name("")
      ->required();
}

void add_connection(CLI::App& command, std::optional<unsigned>& connection) {
  command
      .add_option_function<unsigned>(
          "--connection", [&connection](unsigned number) { connection = number; },
          "Which connection of the capture, as dump numbers them")
      ->type_name("N");
}

void add_run_options(CLI::App& command, CheckOptions& options, const char* run_help) {
  const auto add_patterns = [&](const char* name, auto& patterns, const char* help) {
    command.add_option(name, patterns, help)
        ->type_name("ID")
        ->allow_extra_args(false)
        ->delimiter(',');
  };
  command.add_option("--run", options.run, run_help)->type_name("COMMAND");
  add_patterns("--only", options.selection.only,
               "Run this case or group; may be repeated, and hold *");
  add_patterns("--skip", options.selection.skip, "Leave this case or group out");
  add_patterns("--require", options.selection.required, "Fail if this case or group is skipped");
  command.add_flag("--list", options.list, "List the cases and run none");
  command.add_option("--captures", options.captures, "Write a pcapng of each failure there")
      ->type_name("DIR")
      ->group("Report");
}

CLI::App* add_check(CLI::App& app, CheckOptions& options) {
  CLI::App* command = app.add_subcommand("check", "Test a live server against the specifications");
  add_url(*command, options.login);
  add_run_options(*command, options,
                  "Start the server with this shell command, in which {port} is a free port, and "
                  "again whenever a case kills it");
  command->add_flag("--intrusive", options.selection.intrusive,
                    "Also run the cases that send input, replace the clipboard, resize, evict "
                    "viewers, try wrong passwords or send malformed data");
  command
      ->add_option("--display", options.display,
                   "The X display that the server shares: cover it with test patterns, and with "
                   "--intrusive watch input arrive there")
      ->type_name(":N");
  add_sound_channel(*command, options.login, server_channel_help);
  add_login_options(*command, options.login);
  add_report_options(*command, options.report);
  command->footer(R"(Examples:
  deskproto check localhost:1 --password-file password.txt
  deskproto check --run 'Xtigervnc :9 -rfbport {port} -SecurityTypes None' --quiet
  deskproto check vnc://127.0.0.1:5900 --only rfb.encoding.tight
  deskproto check ws://127.0.0.1:8080/websockify --token-file token.txt
  deskproto check ws://127.0.0.1:8080/ --protocol selkies --token-file token.txt
  deskproto check ws://127.0.0.1:8080/ws --protocol vnrit --token-file token.txt
  deskproto check rdp://127.0.0.1:3389 --password-file password.txt --insecure
  deskproto check localhost:1 --display :1 --intrusive --baseline known.txt --json report.json
  deskproto check --list)");
  return command;
}

CLI::Option* add_listen(CLI::App& command, std::string& listen) {
  return command.add_option("--listen", listen, "Wait there for a viewer; port 0 picks one")
      ->type_name("ADDR:PORT")
      ->excludes("--run");
}

CLI::App* add_check_viewer(CLI::App& app, CheckOptions& options) {
  CLI::App* command = app.add_subcommand(
      "check-viewer", "Test a VNC viewer or an RDP client's sound against the specifications");
  add_run_options(*command, options,
                  "Start the viewer with this shell command, in which {port} is our port on "
                  "127.0.0.1, whenever a case needs a new one");
  add_listen(*command, options.listen);
  command
      ->add_option(
          "--display", options.display,
          "The viewer's X display: look at its window there, and type, click, copy and paste")
      ->type_name(":N");
  command->add_flag("--intrusive", options.selection.intrusive, "Also send malformed data");
  command
      ->add_option("--protocol", options.login.protocol, "rfb, or rdpsnd for an RDP client's sound")
      ->type_name("NAME")
      ->check(CLI::IsMember({"rfb", "rdpsnd"}).description(""));
  add_sound_channel(*command, options.login, "For rdpsnd: static or dynamic (static)");
  command
      ->add_option("--write-streams", options.write_streams,
                   "Write the test streams and their pictures there, and run nothing")
      ->type_name("DIR");
  const auto add = [&](const char* name, auto& value, const char* type, const char* help) {
    return command->add_option(name, value, help)->type_name(type)->group("Login");
  };
  auto* text = add("--password-file", options.login.password_file, "FILE",
                   "The password that the viewer will give, as text");
  add("--rfbauth", options.login.rfbauth, "FILE", "The same, as vncpasswd stores it")
      ->excludes(text);
  auto* certificate = add("--tls-cert", options.tls_certificate, "FILE",
                          "A PEM certificate that the viewer trusts, for the X509 logins");
  certificate->needs(add("--tls-key", options.tls_key, "FILE", "Its key")->needs(certificate));
  add("--timeout", options.login.timeout_seconds, "SECONDS", "How long an answer may take (20)");
  add_report_options(*command, options.report);
  command->footer(R"(Examples:
  deskproto check-viewer --run 'xtigervncviewer 127.0.0.1::{port}' --display :9
  deskproto check-viewer --listen 127.0.0.1:5900 --skip viewer.security
  deskproto check-viewer --protocol rdpsnd --run 'xfreerdp /v:127.0.0.1:{port} /u:a /p:a /cert:ignore /sound'
  deskproto check-viewer --list)");
  return command;
}

CLI::App* add_replay(CLI::App& app, ReplayOptions& options) {
  CLI::App* command = app.add_subcommand(
      "replay", "Play a capture's client to a live server, or its server to a live viewer");
  add_capture(*command, options.capture);
  auto* url = add_url(*command, options.login);
  command
      ->add_option("--run", options.run,
                   "Play the server's side to the viewer that this shell command starts, in which "
                   "{port} is our port")
      ->type_name("COMMAND")
      ->excludes(url);
  add_listen(*command, options.listen)->excludes(url);
  add_connection(*command, options.connection);
  command->add_flag("--with-input", options.with_input,
                    "Also send the capture's keys, clicks, clipboard and resizes");
  add_sound_channel(*command, options.login, server_channel_help);
  add_login_options(*command, options.login);
  add_report_options(*command, options.report);
  command->footer(R"(Examples:
  deskproto replay session.pcap localhost:1 --password-file password.txt
  deskproto replay bug-report.pcap --run 'xtigervncviewer 127.0.0.1::{port}')");
  return command;
}

CLI::App* add_do(CLI::App& app, DoOptions& options) {
  CLI::App* command = app.add_subcommand("do", "Type, click and look on a live VNC server");
  add_url(*command, options.login)
      ->description("vnc://HOST:PORT, HOST:DISPLAY, HOST::PORT, unix:PATH, ws://... or wss://...")
      ->required();
  auto* steps = command->add_option("STEP", options.steps, "See below")->type_name("");
  command->add_option("--file", options.file, "Read the steps, one a line; - is standard input")
      ->type_name("FILE")
      ->excludes(steps);
  command->add_option("--key-delay", options.key_delay_ms, "The pause after each key (10)")
      ->type_name("MS")
      ->check(CLI::Range(0, 60'000).description(""));
  command->add_option("--still", options.still_seconds, "The rest that wait-still waits for (1)")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.001, 3600.0).description(""));
  add_login_options(*command, options.login);
  command->footer(R"(Steps:
  type TEXT            key ctrl-alt-del     copy TEXT            clipboard
  move X Y             click BUTTON         drag X Y             scroll CLICKS
  wait-change          wait-still           expect FILE.png X Y  screenshot FILE.png
  resize WxH           sleep SECONDS

A wait that takes longer than --timeout ends the run with status 1. Put -- before the steps if a
text starts with a dash.

Examples:
  deskproto do localhost:1 type 'hello' key enter wait-still screenshot screen.png
  deskproto do localhost:1 --password-file password.txt --file steps.txt)");
  return command;
}

CLI::App* add_dump(CLI::App& app, DumpOptions& options) {
  CLI::App* command = app.add_subcommand("dump", "Print the messages in a capture");
  add_capture(*command, options.capture);
  command->add_option("--format", options.format, "text for people, or jsonl for JSON Lines")
      ->type_name("FORMAT")
      ->check(CLI::IsMember({"text", "jsonl"}).description(""));
  add_connection(*command, options.connection);
  auto* only = command->add_option("--only", options.only, "Print only this type; may be repeated")
                   ->type_name("TYPE")
                   ->allow_extra_args(false)
                   ->delimiter(',');
  command
      ->add_flag("--stats", options.stats,
                 "Print only totals: messages, bytes by encoding, updates a second, and the time "
                 "from a request to its update")
      ->excludes(only);
  command->footer(R"(Examples:
  deskproto dump session.pcap
  deskproto dump session.pcap --only KeyEvent,PointerEvent
  deskproto dump session.pcap --stats
  deskproto dump session.pcap --format jsonl | jq .type)");
  return command;
}

CLI::App* add_render(CLI::App& app, RenderOptions& options) {
  CLI::App* command = app.add_subcommand("render", "Save a capture's last picture, or its sound");
  add_capture(*command, options.capture);
  command->add_option("--png", options.png, "Write the last picture")->type_name("FILE");
  command->add_option("--wav", options.wav, "Write the sound")->type_name("FILE");
  command
      ->add_option_function<double>(
          "--at", [&options](double seconds) { options.at_seconds = seconds; },
          "Stop at this time, as dump shows it")
      ->type_name("SECONDS")
      ->check(CLI::NonNegativeNumber.description(""));
  add_connection(*command, options.connection);
  command->footer(R"(Examples:
  deskproto render session.pcap --png screen.png --wav sound.wav)");
  return command;
}

CLI::App* add_grid(CLI::App& app, GridOptions& options) {
  CLI::App* command = app.add_subcommand("grid", "Put several JSON reports side by side");
  command->add_option("REPORT", options.reports, "FILE, or NAME=FILE to name its column")
      ->type_name("")
      ->required();
  command->add_flag("--all", options.all, "List every case, not only those that fail somewhere");
  command->add_option("--markdown", options.markdown, "Write Markdown; - is standard output")
      ->type_name("FILE");
  command->add_option("--html", options.html, "Write one page")->type_name("FILE");
  command->footer(R"(Examples:
  deskproto grid before.json after.json
  deskproto grid 'TigerVNC 1.12=tiger.json' QEMU=qemu.json --html grid.html)");
  return command;
}

CLI::App* add_record(CLI::App& app, RecordOptions& options) {
  CLI::App* command =
      app.add_subcommand("record", "Relay viewers to a server and capture it all, without root");
  const auto add = [&](const char* name, std::string& value, const char* type, const char* help) {
    command->add_option(name, value, help)->type_name(type)->required();
  };
  add("--listen", options.listen, "ADDR:PORT", "Where to point the viewer; port 0 picks one");
  add("--to", options.to, "HOST:PORT", "The server, which may also be unix:PATH");
  add("-o,--output", options.output, "FILE", "The pcapng file; - is standard output");
  command->add_flag("--once", options.once, "Stop when the first connection has ended");
  command->add_flag("--hide-encrypted", options.hide_encrypted,
                    "Hide a VNC server's encrypted security types from the viewer, so that the "
                    "capture can be read");
  command->footer(
      R"(A capture holds all keystrokes, typed passwords too, the clipboard, the screen and the login.
Only you can read the file: look at it with dump before you share it.

Examples:
  deskproto record --listen 127.0.0.1:5902 --to 127.0.0.1:5901 -o session.pcapng)");
  return command;
}

ExitStatus run(int argc, char** argv) {
  CLI::App app{
      "Checks remote desktop servers and viewers, drives servers, and reads captures of their "
      "sessions.",
      "deskproto"};
  app.set_version_flag("--version", "deskproto " DESKPROTO_VERSION);
  app.require_subcommand(0, 1);

  CheckOptions check;
  CheckOptions check_viewer;
  ReplayOptions replay;
  DoOptions actions;
  DumpOptions dump;
  RenderOptions render;
  RecordOptions record;
  GridOptions grid;
  const CLI::App* check_command = add_check(app, check);
  const CLI::App* check_viewer_command = add_check_viewer(app, check_viewer);
  const CLI::App* replay_command = add_replay(app, replay);
  const CLI::App* do_command = add_do(app, actions);
  const CLI::App* dump_command = add_dump(app, dump);
  const CLI::App* render_command = add_render(app, render);
  const CLI::App* record_command = add_record(app, record);
  const CLI::App* grid_command = add_grid(app, grid);
  app.footer(R"(Examples:
  deskproto check localhost:1 --password-file password.txt
  deskproto check-viewer --run 'xtigervncviewer 127.0.0.1::{port}'
  deskproto replay session.pcap vnc://127.0.0.1:5900
  deskproto do localhost:1 key ctrl-alt-del wait-still screenshot screen.png
  deskproto dump session.pcap
  deskproto render session.pcap --png screen.png
  deskproto record --listen 127.0.0.1:5902 --to 127.0.0.1:5901 -o session.pcapng
  deskproto grid before.json after.json

Exit status: 0 if all is well, 1 if the peer or the capture is at fault, 2 if it could not run.)");

  if (!parse_command_line(app, argc, argv)) return ExitStatus::all_well;
  for (LoginOptions* login : {&check.login, &replay.login}) {
    login->protocol = protocol_of(*login);
  }
  if (*check_command) return run_check(check);
  if (*check_viewer_command) return run_check_viewer(check_viewer);
  if (*replay_command) return run_replay(replay);
  if (*do_command) return run_do(actions);
  if (*dump_command) return run_dump(dump);
  if (*render_command) return run_render(render);
  if (*record_command) return run_record(record);
  if (*grid_command) return run_grid(grid);
  throw Failure{
      "give a command: check, check-viewer, replay, do, dump, render, record or grid; see --help"};
}

}  // namespace
}  // namespace deskproto

int main(int argc, char** argv) {
  using namespace deskproto;
  return run_program("deskproto", static_cast<int>(ExitStatus::could_not_run),
                     [&] { return static_cast<int>(run(argc, argv)); });
}
