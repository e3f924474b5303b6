#pragma once

#include <fmt/format.h>

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "conformance/client/errors.hpp"
#include "conformance/reports/result.hpp"

namespace deskproto::suites {

class Run;
using client::Fault;

/// Ends a case that cannot be judged, such as for an optional feature that the server lacks.
class Skip : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void require(bool condition, std::string_view expected, std::string_view seen) {
  if (!condition) throw Fault{std::string{expected}, std::string{seen}};
}

inline void skip_unless(bool condition, const std::string& reason) {
  if (!condition) throw Skip{reason};
}

/// One rule and its test, which passes by returning, and otherwise throws `Fault` or `Skip`.
struct Case {
  using Test = std::function<void(Run&)>;

  reports::Rule rule;
  Test test;
  /// It runs first even if it was not selected, and no other case runs if it fails.
  bool is_foundation = false;

  Case& intrusive() {
    rule.intrusive = true;
    return *this;
  }
  Case& foundation() {
    is_foundation = true;
    return *this;
  }
};

using Cases = std::vector<Case>;

/// Adds the cases for one section of a specification. Their ids start with `prefix`.
class Section {
 public:
  Section(Cases& cases, std::string prefix, std::string title)
      : cases_{cases}, prefix_{std::move(prefix)}, title_{std::move(title)} {}

  Case& must(std::string_view name, std::string rule, Case::Test test) const {
    return add(reports::Level::must, name, std::move(rule), std::move(test));
  }
  Case& should(std::string_view name, std::string rule, Case::Test test) const {
    return add(reports::Level::should, name, std::move(rule), std::move(test));
  }
  Case& info(std::string_view name, std::string subject, Case::Test test) const {
    return add(reports::Level::info, name, std::move(subject), std::move(test));
  }

 private:
  Case& add(reports::Level level, std::string_view name, std::string rule, Case::Test test) const {
    return cases_.emplace_back(
        Case{{prefix_ + "." + std::string{name}, level, title_, std::move(rule)}, std::move(test)});
  }

  Cases& cases_;
  std::string prefix_;
  std::string title_;
};

// One function for each file of cases.
void add_handshake_cases(Cases& cases);
void add_sharing_cases(Cases& cases);
void add_security_cases(Cases& cases);
void add_wrong_login_cases(Cases& cases);
void add_request_cases(Cases& cases);
void add_message_cases(Cases& cases);
void add_format_cases(Cases& cases);
void add_encoding_cases(Cases& cases);
void add_cursor_cases(Cases& cases);
void add_flow_cases(Cases& cases);
void add_clipboard_cases(Cases& cases);
void add_input_cases(Cases& cases);
void add_resize_cases(Cases& cases);
void add_display_change_cases(Cases& cases);
void add_display_input_cases(Cases& cases);
void add_display_extra_cases(Cases& cases);
void add_replit_audio_cases(Cases& cases);
void add_qemu_audio_cases(Cases& cases);
void add_websocket_upgrade_cases(Cases& cases);
void add_websocket_frame_cases(Cases& cases);

}  // namespace deskproto::suites
