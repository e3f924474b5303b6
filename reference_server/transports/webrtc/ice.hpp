#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "proto/webrtc/candidate.hpp"
#include "proto/wire/bytes.hpp"
#include "support/stream.hpp"

namespace deskproto::server::webrtc {

struct IceCredentials {
  std::string ufrag;
  std::string password;
};

struct IceCandidate {
  enum class Type { host, server_reflexive };

  Endpoint address;
  Type type = Type::host;
};

/// Finds a path for one peer's datagrams, and keeps the peer's consent to use it. This is all that
/// a connection knows of ICE.
class IceAgent {
 public:
  /// Called from the loop. It must not destroy the agent.
  class Handler {
   public:
    /// `send` now has somewhere to go. Called once.
    virtual void on_ice_connected() = 0;
    /// Anything but STUN, from an address that has proved that it knows our credentials.
    virtual void on_ice_datagram(proto::MutableBytes datagram) = 0;
    virtual void on_ice_failed(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  virtual ~IceAgent() = default;

  /// Whether the agent only answers checks, and sends none.
  virtual bool lite() const = 0;
  virtual const IceCredentials& credentials() const = 0;
  /// The preferred one first.
  virtual std::vector<IceCandidate> gather() const = 0;

  virtual void set_remote_credentials(const IceCredentials& credentials) = 0;
  virtual void add_remote_candidate(const proto::webrtc::Candidate& candidate) = 0;

  /// Does nothing without a path, or without consent.
  virtual void send(proto::Bytes datagram) = 0;
};

}  // namespace deskproto::server::webrtc
