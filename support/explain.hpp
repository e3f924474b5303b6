#pragma once

#include <string>

#include "proto/wire/error.hpp"

namespace deskproto {

inline std::string explain(const proto::Error& error) {
  return std::string{proto::ErrorText{error}.view()};
}

}  // namespace deskproto
