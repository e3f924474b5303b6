#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "proto/rfb/observer.hpp"

namespace deskproto::record {

/// Watches the start of a connection for encryption, which would make the capture useless.
class LoginFilter {
 public:
  using Warn = std::function<void(const std::string&)>;

  /// If it `hides`, the encrypted types are taken out of a VNC server's list.
  LoginFilter(bool hides, Warn warn) : hides_{hides}, warn_{std::move(warn)} {}

  /// Gives the bytes to pass on, which live until the next call. Some may be held back until then.
  proto::Bytes pass(proto::Side from, proto::Bytes bytes);

 private:
  proto::Bytes without_encrypted_types(proto::Bytes bytes);
  void observe(proto::Side from, proto::Bytes bytes);
  void warn_of(std::string_view encryption, std::string_view cure);

  bool hides_;
  Warn warn_;
  /// Null once the handshake is over, or has turned out not to be RFB's.
  std::unique_ptr<proto::rfb::Observer> observer_ = std::make_unique<proto::rfb::Observer>();
  std::vector<std::uint8_t> list_;
  int client_writes_ = 0;
  bool warned_ = false;
};

}  // namespace deskproto::record
