#include "conformance/protocols/rfb/viewer_cases/run.hpp"

#include "conformance/protocols/suites.hpp"
#include "proto/adapters/openssl_tls.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;

std::optional<Encoding> extension_of(const Event& event) {
  return std::visit(
      []<class M>(const M& /*m*/) -> std::optional<Encoding> {
        if constexpr (requires { M::extension; }) {
          return M::extension;
        } else if constexpr (std::is_same_v<M, ClipboardData>) {
          return Encoding::extended_clipboard;
        } else if constexpr (!requires { M::from; } && requires { M::subtype; }) {
          return Encoding::replit_audio;
        }
        return std::nullopt;
      },
      event);
}

}  // namespace

Run::Run(const CheckOptions& given) : ViewerRun{given} {
  if (!options.display.empty()) user_.emplace(options.display);
  if (!options.tls_certificate.empty()) {
    proto::adapters::TlsContext::server(options.tls_certificate, options.tls_key);
  }
}

Run::~Run() = default;

display::User& Run::user() {
  if (!user_) throw Skip{"needs --display", unjudged::cases};
  return *user_;
}

void Run::on_fault(Fault& fault) {
  if (user_) user_->release_all();
  // One that was noted in passing has its evidence, and has spoilt nothing.
  if (!fault.bytes.received.empty()) return;
  ViewerRun::on_fault(fault);
  if (!session_) return;
  fault.bytes = session_->transcript()->last_bytes();
  if (session_->error())
    fault.cause = fmt::format("{} {}", session_->error().message, session_->error().field);
}

void Run::note_breach(const std::string& id, Fault fault) {
  fault.bytes = session_->transcript()->last_bytes();
  breaches_.try_emplace(id, Evidence{std::move(fault), session_->transcript()});
}

void Run::require_kept(const std::string& id) {
  const auto breach = breaches_.find(id);
  if (breach == breaches_.end()) return;
  traffic.transcripts = {breach->second.transcript};
  throw Fault{breach->second.fault};
}

Session& Run::connect(Login login) {
  if (login.size.empty()) login.size = streams::usual_screen;
  has_set_format |= session_ && session_->events().first<SetPixelFormat>() != nullptr;
  session_.reset();
  session_ = std::make_unique<Session>(*this, next_viewer(), login.size);
  session_->on_breach = [this](const Breach& breach) {
    note_breach(rule_of(breach.rule).id, breach.fault);
  };
  session_->on_violation = [this](const Event& event, const proto::Error& error,
                                  EncodingSet announced) {
    const std::optional<Encoding> extension = extension_of(event);
    if (!extension || announced.contains(*extension)) return;
    note_breach(
        unannounced_id(*extension),
        {fmt::format("no message of {} before the server has announced it", name_of(*extension)),
         std::string{error.message}});
  };
  log_in(*session_, login, *this);
  return *session_;
}

Session& Run::admit(const Login& login) {
  Session& session = connect(login);
  session.begin();
  return session;
}

/// A viewer that has been given a password may refuse to do without.
Session& Run::admit_as_usual() {
  try {
    return admit({});
  } catch (const Fault&) {
    const bool is_first = usual_security == Security::invalid && !demands_password;
    if (!is_first || !password || session_->conversation().running()) throw;
    demands_password = true;
    return admit({});
  }
}

Session* Run::last_viewer() {
  // A capture must begin with the connection, and is cut short beyond some size.
  constexpr std::uint64_t most_captured = 16U << 20;
  if (!session_ || is_spoilt()) return nullptr;
  session_->pause({});
  const bool is_fit = !session_->ended() && !session_->painter.within_update() &&
                      !(keeps_transcripts && session_->bytes_sent() > most_captured);
  return is_fit ? session_.get() : nullptr;
}

Session& Run::viewer(EncodingSet unannounced) {
  unannounced.insert(Encoding::continuous_updates);
  if (Session* last = last_viewer(); last != nullptr &&
                                     (last->conversation().announced() & unannounced).empty() &&
                                     last->restore_size()) {
    reuse(*last);
    return *last;
  }
  Session& session = admit_as_usual();
  allow_reuse();
  usual_version = session.conversation().handshake().version();
  usual_security = session.conversation().handshake().security();
  return session;
}

void Run::skip_unless_listed(const std::vector<Encoding>& encodings) {
  // The last viewer's list saves a connection.
  const Session& session = session_ && session_->has_begun() ? *session_ : viewer();
  for (const Encoding each : encodings) {
    skip_unless(session.lists(each), fmt::format("the viewer does not list {}", name_of(each)));
  }
}

Session& Run::viewer_with(const std::vector<Encoding>& listed, EncodingSet unannounced) {
  skip_unless_listed(listed);
  Session& session = viewer(unannounced);
  skip_unless_listed(listed);
  return session;
}

std::string unannounced_id(Encoding extension) {
  static const std::map<Encoding, std::string> names{
      {Encoding::fence, "fence"},
      {Encoding::continuous_updates, "continuous-updates"},
      {Encoding::extended_desktop_size, "resize"},
      {Encoding::extended_clipboard, "clipboard"},
      {Encoding::xvp, "xvp"},
      {Encoding::qemu_key, "qemu-key"},
      {Encoding::qemu_audio, "qemu-audio"},
      {Encoding::replit_audio, "replit-audio"}};
  return "viewer.unannounced." + names.at(extension);
}

engine::Case& add_judged(Cases& cases, RuleId rule, const Test& provoke) {
  return Section::add(cases, rule_of(rule), [rule, provoke](Run& run) {
    run.require_kept(rule_of(rule).id);
    provoke(run);
    run.require_kept(rule_of(rule).id);
  });
}

/// In the order that takes the fewest connections, since no announcement can be taken back.
Suite suite() {
  Cases cases;
  add_first_cases(cases);
  add_stream_cases(cases, false);
  for (const auto add : {add_input_cases, add_cursor_cases, add_cut_text_cases, add_message_cases,
                         add_extended_input_cases, add_clipboard_cases, add_sound_cases}) {
    add(cases);
  }
  add_stream_cases(cases, true);
  for (const auto add :
       {add_resize_cases, add_flow_cases, add_handshake_cases, add_malformed_cases}) {
    add(cases);
  }
  add_late_faults_case(cases, "viewer");
  return suite_of<Run>(std::move(cases));
}

}  // namespace deskproto::rfb::viewer_cases
