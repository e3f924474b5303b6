#pragma once

#include <openssl/err.h>
#include <openssl/sslerr.h>

#include <memory>
#include <string>
#include <system_error>

namespace proto::adapters::detail {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

/// The first of OpenSSL's queued errors is the cause; the later ones say what it broke.
inline std::string take_openssl_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  if (ERR_GET_LIB(code) == ERR_LIB_SSL && (ERR_GET_REASON(code) == SSL_R_WRONG_VERSION_NUMBER ||
                                           ERR_GET_REASON(code) == SSL_R_HTTP_REQUEST)) {
    return "the other side is not speaking TLS";
  }
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

/// Otherwise OpenSSL would stop to ask the terminal for a key's passphrase.
inline int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) {
  return -1;
}

}  // namespace proto::adapters::detail
