#include <utility>

#include "reference_server/protocols/selkies/call.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::selkies {
namespace {

constexpr std::size_t longest_session_id = 256;

/// The signalling of the Selkies document, with what selkies-core adds to it. The client offers.
class DocumentCall final : public Call {
 public:
  DocumentCall(Arrival arrival, webrtc::Port& port) : Call{std::move(arrival), port} {}

 private:
  void receive(proto::selkies::RawMessage raw) override {
    const SignallingMessage signal = parse(proto::as_text(raw.bytes));
    const std::string& type = signal.text("type");
    if (type == "offer") return answer(signal);
    if (session_id_ && signal.has("session_id") && signal.text("session_id") != *session_id_) {
      throw Refusal{Fault::other_session, "session_id is not that of this socket"};
    }
    namespace spellings = proto::webrtc::candidate_spellings;
    if (type == spellings::document.type || type == spellings::selkies_core.type) {
      peer().add_candidate(signal.text("candidate"));
    } else if (type == "ping") {
      const SignallingMessage pong =
          SignallingMessage{"pong"}.set("timestamp", signal.number("timestamp"));
      if (socket().clear()) send(pong);
    } else if (type == "keyframerequest") {
      if (viewer() != nullptr) viewer()->on_key_frame_wanted();
    } else if (type == "close") {
      hang_up();
    } else if (type != "icecomplete" && type != "pong" && type != "bitraterequest" &&
               type != "stats") {
      throw Failure{"unknown type; start with an offer, as the server makes none here"};
    }
  }

  void answer(const SignallingMessage& offer) {
    if (session_id_) throw Refusal{Fault::out_of_order, "a second offer needs a new socket"};
    std::string id = offer.has("session_id") ? offer.text("session_id") : generate_token();
    if (id.size() > longest_session_id) throw Failure{"session_id is over 256 bytes"};
    const std::string& theirs = offer.text("sdp");
    require_encoder();
    SignallingMessage reply{"answer"};
    try {
      reply.set("sdp", peer().answer(theirs));
    } catch (const Failure& failure) {
      throw Refusal{Fault::description, failure.what()};
    }
    session_id_ = std::move(id);
    send(reply.set("session_id", *session_id_));
    send_candidates(proto::webrtc::candidate_spellings::document,
                    SignallingMessage{}.set("session_id", *session_id_));
  }

  void send_error(Fault fault, std::string_view reason) override {
    SignallingMessage error{"error"};
    if (session_id_) error.set("session_id", *session_id_);
    send(error.set("code", code_of(fault)).set("message", reason));
  }

  static std::string_view code_of(Fault fault) {
    switch (fault) {
      case Fault::malformed: return "PARSE_ERROR";
      case Fault::description: return "SDP_ERROR";
      case Fault::out_of_order: return "STATE_ERROR";
      case Fault::other_session: return "SESSION_NOT_FOUND";
      case Fault::connection: return "CONNECTION_FAILED";
    }
    return {};
  }

  std::optional<std::string> session_id_;  ///< Once an offer has been answered.
};

}  // namespace

std::unique_ptr<Connection> make_document_call(Arrival arrival, webrtc::Port& port) {
  return std::make_unique<DocumentCall>(std::move(arrival), port);
}

}  // namespace deskproto::server::selkies
