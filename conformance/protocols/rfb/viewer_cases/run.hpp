#pragma once

#include <map>
#include <memory>

#include "conformance/engine/case.hpp"
#include "conformance/protocols/rfb/viewer_cases/session.hpp"

namespace deskproto::rfb::viewer_cases {

class Run final : public ViewerRun {
 public:
  explicit Run(const CheckOptions& given);
  ~Run() override;

  void on_fault(Fault& fault) override;

  /// A viewer with the usual screen that is asking for updates, and has not been told of those
  /// extensions, nor of continuous updates.
  Session& viewer(proto::rfb::EncodingSet unannounced = {});
  /// The same, but it skips the case unless the viewer lists all of these.
  Session& viewer_with(const std::vector<proto::rfb::Encoding>& listed,
                       proto::rfb::EncodingSet unannounced = {});
  void skip_unless_listed(const std::vector<proto::rfb::Encoding>& encodings);
  /// A new viewer, at the end of that handshake.
  Session& connect(Login login);
  /// A new viewer that has been through it, and has shown that it is in step.
  Session& admit(const Login& login);
  /// Null unless it is fit for another case.
  Session* last_viewer();

  /// Throws the first fault against that rule that any viewer of the run has shown in passing.
  void require_kept(const std::string& id);
  /// Skips the case without `--display`.
  display::User& user();
  bool has_display() const { return user_.has_value(); }

  bool has_found_window = false;
  bool has_set_format = false;  ///< On a connection before the present one.
  /// What the viewer has chosen in an ordinary handshake.
  proto::rfb::Version usual_version;
  proto::rfb::Security usual_security{};

 private:
  struct Evidence {
    Fault fault;
    std::shared_ptr<const engine::Transcript> transcript;
  };

  Session& admit_as_usual();
  void note_breach(const std::string& id, Fault fault);

  std::optional<display::User> user_;
  std::unique_ptr<Session> session_;
  std::map<std::string, Evidence> breaches_;
};

using engine::Cases;
using Section = engine::Section<Run>;
using Test = Section::Test;

/// The id of the case which holds that the extension is not used before it is announced.
std::string unannounced_id(proto::rfb::Encoding extension);
/// Adds a judge's rule, which holds for all that the viewer has sent by the end of `provoke`.
engine::Case& add_judged(Cases& cases, RuleId rule, const Test& provoke);

void add_first_cases(Cases& cases);
void add_stream_cases(Cases& cases, bool resizes);
void add_input_cases(Cases& cases);
void add_cursor_cases(Cases& cases);
void add_cut_text_cases(Cases& cases);
void add_message_cases(Cases& cases);
void add_extended_input_cases(Cases& cases);
void add_clipboard_cases(Cases& cases);
void add_sound_cases(Cases& cases);
void add_resize_cases(Cases& cases);
void add_flow_cases(Cases& cases);
void add_handshake_cases(Cases& cases);
void add_malformed_cases(Cases& cases);

}  // namespace deskproto::rfb::viewer_cases
