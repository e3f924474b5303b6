#pragma once

namespace deskproto {

/// Makes a C function into a deleter for `std::unique_ptr`.
template <auto release>
struct Deleter {
  template <class T>
  void operator()(T* object) const {
    release(object);
  }
};

}  // namespace deskproto
