#pragma once

#include <iconv.h>

#include <cstdint>
#include <string>

namespace deskproto {

/// A file's text without its byte-order mark, and in UTF-8 if that marks it as UTF-16. Empty if it
/// then is not.
inline std::string without_byte_order_mark(std::string text) {
  if (text.starts_with("\xef\xbb\xbf")) return text.substr(3);
  if (!text.starts_with("\xff\xfe") && !text.starts_with("\xfe\xff")) return text;
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string result(text.size() * 2, '\0');
  char* from = text.data();
  char* to = result.data();
  std::size_t unread = text.size();
  std::size_t room = result.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  result.resize(unread == 0 ? result.size() - room : 0);
  return result;
}

}  // namespace deskproto
