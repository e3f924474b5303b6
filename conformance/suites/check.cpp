// The `check` command: chooses cases, runs them, and keeps one fault from being reported as many.

#include <fnmatch.h>

#include <algorithm>
#include <array>

#include "conformance/client/protocols.hpp"
#include "conformance/reports/pictures.hpp"
#include "conformance/reports/report.hpp"
#include "conformance/reports/rerun.hpp"
#include "conformance/suites/rdp/cases.hpp"
#include "conformance/suites/selkies/cases.hpp"
#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {
namespace {

using namespace std::chrono_literals;
using reports::Result;
using reports::Verdict;

constexpr std::string_view survival_id = "rfb.server.survives";
/// A server that takes one viewer at a time, or that slows logins down, needs a moment.
constexpr std::array pauses_before_logins{0ms, 100ms, 400ms, 1500ms};

bool is_survival(const reports::Rule& rule) { return rule.id.ends_with(".server.survives"); }

/// In place of `stable_partition`, in which clang finds a deprecated call of libstdc++ 12's.
void move_to_front(Cases& cases, bool (*belongs)(const Case&)) {
  auto end = cases.begin();
  for (auto each = cases.begin(); each != cases.end(); ++each) {
    if (belongs(*each)) std::rotate(end++, each, each + 1);
  }
}

Cases all_cases(const std::string& protocol) {
  client::require_known_protocol(protocol);
  if (protocol == "rdpsnd") return rdpsnd::all_cases();
  if (protocol != "rfb") return selkies::cases_for(protocol);
  Cases cases;
  for (const auto add : {add_websocket_upgrade_cases,
                         add_handshake_cases,
                         add_security_cases,
                         add_request_cases,
                         add_sharing_cases,
                         add_format_cases,
                         add_encoding_cases,
                         add_message_cases,
                         add_cursor_cases,
                         add_flow_cases,
                         add_clipboard_cases,
                         add_input_cases,
                         add_display_change_cases,
                         add_display_input_cases,
                         add_display_extra_cases,
                         add_resize_cases,
                         add_replit_audio_cases,
                         add_qemu_audio_cases,
                         add_websocket_frame_cases,
                         add_wrong_login_cases}) {
    add(cases);
  }
  move_to_front(cases, [](const Case& each) { return each.is_foundation; });
  // What may change the screen or end the server comes after all that only looks.
  move_to_front(cases, [](const Case& each) { return !each.rule.intrusive; });
  cases.push_back({{std::string{survival_id}, reports::Level::must, "rfbproto, Introduction",
                    "The server still serves a viewer after all the others have come and gone."}});
  return cases;
}

bool matches(const std::string& pattern, const std::string& id) {
  return fnmatch(pattern.c_str(), id.c_str(), 0) == 0 ||
         fnmatch((pattern + (pattern.ends_with('.') ? "*" : ".*")).c_str(), id.c_str(), 0) == 0;
}

bool selected(const CheckOptions& options, const Case& each) {
  return options.only.empty() || std::ranges::any_of(options.only, [&](const std::string& pattern) {
           return matches(pattern, each.rule.id);
         });
}

std::string rerun_command(const CheckOptions& options, const std::string& url,
                          const reports::Rule& rule) {
  std::string command = "deskproto check " + reports::login_words(url, options.login);
  const auto add = [&](std::string_view option, const std::string& value) {
    if (!value.empty()) command += fmt::format(" --{} {}", option, reports::shell_word(value));
  };
  add("display", options.display);
  if (is_survival(rule)) {
    for (const std::string& pattern : options.only) add("only", pattern);
    return command + (options.intrusive ? " --intrusive" : "");
  }
  add("only", rule.id);
  return command + (rule.intrusive ? " --intrusive" : "");
}

std::string hexadecimal(proto::Bytes bytes) {
  std::string text;
  for (const std::uint8_t byte : bytes)
    text += fmt::format("{}{:02x}", text.empty() ? "" : " ", byte);
  return text;
}

class Checker {
 public:
  explicit Checker(const CheckOptions& options)
      : options_{options}, run_{options.login}, report_{run_.target.url(), options.report} {}

  ExitStatus check(const Cases& cases) {
    if (!options_.display.empty()) open_display(run_, options_.display);
    // Nothing is printed before the foundations stand, so that a wrong password is one line.
    std::vector<Result> foundations;
    for (const Case& each : cases) {
      if (!each.is_foundation) break;
      Result result = try_foundation(each);
      if (selected(options_, each) || result.verdict == Verdict::fail) {
        foundations.push_back(std::move(result));
      }
    }
    if (run_.canvas && halted_.empty()) cover_display(run_);
    report_.expect(static_cast<std::size_t>(
        std::ranges::count_if(cases, [&](const Case& each) { return selected(options_, each); })));
    for (Result& result : foundations) record(std::move(result));

    for (const Case& each : cases) {
      if (is_survival(each.rule)) {
        Result result = judge_survival(each);
        if (selected(options_, each) || result.verdict == Verdict::fail) record(std::move(result));
      } else if (!each.is_foundation && selected(options_, each)) {
        report_.begin(each.rule.id);
        record(try_case(each));
      }
    }
    return report_.finish();
  }

 private:
  static Result skipped(const Case& each, std::string reason) {
    return {each.rule, Verdict::skip, std::move(reason)};
  }

  void record(Result result) {
    if (result.verdict == Verdict::fail) {
      result.rerun = rerun_command(options_, run_.target.url(), result.rule);
    }
    run_.results[result.rule.id] = result;
    report_.add(std::move(result));
  }

  /// Lets `Failure` through.
  Result run_test(const Case& each) {
    run_.traces = {};
    try {
      each.test(run_);
      const bool observes = each.rule.level == reports::Level::info;
      return {each.rule, observes ? Verdict::info : Verdict::pass, run_.traces.note};
    } catch (const Skip& skip) {
      return skipped(each, skip.what());
    } catch (const Fault& fault) {
      return {.rule = each.rule,
              .verdict = Verdict::fail,
              .expected = fault.expected,
              .seen = fault.seen,
              .last_sent = hexadecimal(run_.traces.last_sent),
              .last_received = hexadecimal(run_.traces.last_received),
              .pictures = reports::pictures_of(fault)};
    }
  }

  Result try_foundation(const Case& each) {
    if (!halted_.empty()) return skipped(each, halted_);
    // Until one login has worked, being turned away is the user's to cure, and ends the program.
    const bool has_logged_in = !run_.facts.security.empty();
    Result result = has_logged_in ? try_case(each) : run_test(each);
    if (result.verdict == Verdict::fail) {
      halted_ = fmt::format("it builds on {}, which failed", each.rule.id);
    }
    return result;
  }

  Result try_case(const Case& each) {
    if (!halted_.empty()) return skipped(each, halted_);
    if (each.rule.intrusive && !options_.intrusive) return skipped(each, "needs --intrusive");
    for (bool first_try = true;; first_try = false) {
      const proto::Size size = run_.facts.size;
      Result result;
      bool turned_away = false;
      try {
        result = run_test(each);
      } catch (const client::Unsupported& unsupported) {
        result = skipped(each, unsupported.what());
      } catch (const Failure& failure) {
        result = skipped(each, failure.what());
        turned_away = true;
      }
      // A failure stands only if the server is well otherwise. A good login also clears the count
      // of bad ones.
      const bool doubtful = turned_away || result.verdict == Verdict::fail ||
                            run_.traces.left_login_unfinished || each.rule.intrusive;
      if (doubtful && !server_is_well(each.rule.id, !each.is_foundation))
        return skipped(each, halted_);
      const bool resized = result.verdict == Verdict::fail && run_.facts.size != size;
      if (!first_try || each.rule.intrusive || !(turned_away || resized)) {
        if (result.verdict != Verdict::skip) last_judged_ = each.rule.id;
        return result;
      }
    }
  }

  /// If it is not, this halts the run and records why.
  bool server_is_well(const std::string& during, bool fetch_picture = true) {
    std::string refusal;
    for (const auto pause : pauses_before_logins) {
      run_.loop.run_until([] { return false; }, Clock::now() + pause);
      try {
        if (run_.target.is_rdp) {
          rdpsnd::visit(run_);
          return true;
        }
        if (options_.login.protocol != "rfb") {
          selkies::visit(run_, options_.login.protocol);
          return true;
        }
        Visitor visitor{run_};
        learn_facts(run_, visitor);
        if (fetch_picture && !run_.facts.size.empty()) visitor.fetch();
        return true;
      } catch (const Skip&) {
        return true;
      } catch (const Fault& fault) {
        return note_death(during, fault.what());
      } catch (const client::Unreachable& unreachable) {
        return note_death(during, unreachable.what());
      } catch (const Failure& failure) {
        refusal = failure.what();
      }
    }
    halted_ = "the server no longer lets us in";
    report_.stop(fmt::format("locked out at {}: {}", during, refusal));
    return false;
  }

  bool note_death(const std::string& during, std::string_view symptom) {
    halted_ = "the server stopped serving";
    death_ = fmt::format("it stopped serving after {}{}: {}", last_judged_,
                         during.empty() ? "" : ", at " + during, symptom);
    return false;
  }

  Result judge_survival(const Case& each) {
    if (halted_.empty() && server_is_well({})) return {each.rule};
    if (death_.empty()) return skipped(each, halted_);
    return {.rule = each.rule,
            .verdict = Verdict::fail,
            .expected = "a login and a picture, as at the start of the run",
            .seen = death_};
  }

  const CheckOptions& options_;
  Run run_;
  reports::Report report_;
  std::string last_judged_ = "the first login";
  std::string halted_;  ///< Why no more cases can run, once that is so.
  std::string death_;
};

}  // namespace
}  // namespace deskproto::suites

namespace deskproto {

ExitStatus run_check(const CheckOptions& options) {
  using namespace suites;
  const Cases cases = all_cases(selkies::protocol_of(options.login));
  for (const std::string& pattern : options.only) {
    const auto named = [&](const Case& each) { return matches(pattern, each.rule.id); };
    if (std::ranges::none_of(cases, named)) {
      throw Failure{fmt::format("no case matches --only '{}'; see check --list", pattern)};
    }
  }
  if (options.list) {
    std::vector<reports::Rule> rules;
    for (const Case& each : cases) {
      if (selected(options, each)) rules.push_back(each.rule);
    }
    const std::string url = options.login.url.empty() ? "" : client::Target{options.login}.url();
    reports::list(url, rules, options.report);
    return ExitStatus::all_well;
  }
  if (options.login.url.empty()) {
    throw Failure{"check needs a server; give a URL such as vnc://127.0.0.1:5900, or --list"};
  }
  if (!options.display.empty() && options.login.protocol != "rfb") {
    throw Failure{"--display is for RFB servers; leave it out"};
  }
  return Checker{options}.check(cases);
}

}  // namespace deskproto
